#include "penalty/separable.hpp"

#include "penalty/entrywise.hpp"
#include "penalty/grouped.hpp"

namespace mvb {

bool SeparablePenalty::covers(const Penalty& penalty) {
  const SeparablePenalty parts(penalty);
  return parts.grouped_ || (parts.entrywise_ && parts.entrywise_->sign.size() == 0);
}

SeparablePenalty::SeparablePenalty(const Penalty& penalty)
    : entrywise_(dynamic_cast<const EntrywisePenalty*>(&penalty)),
      grouped_(dynamic_cast<const GroupPenalty*>(&penalty)),
      shape_(grouped_ ? grouped_->shape() : Shape(Shape::Kind::lasso, 0)) {}

Index SeparablePenalty::block_of(Index j) const {
  return block(j).level > 0 ? grouped_->coefficients().group[j] : -1 - j;
}

CoefficientPenalty SeparablePenalty::coefficient(Index j) const {
  if (entrywise_) return {entrywise_->level[j], entrywise_->stiffness(j), 1};
  const GroupPenalty::Coefficients& each = grouped_->coefficients();
  return {each.lasso[j], each.ridge[j], each.unit[j]};
}

BlockPenalty SeparablePenalty::block(Index j) const {
  if (entrywise_) return {};
  const Index g = grouped_->coefficients().group[j];
  return {grouped_->groups().level[g], grouped_->groups().weight[g]};
}

}  // namespace mvb

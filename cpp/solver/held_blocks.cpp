#include "solver/held_blocks.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kShortColumn = 24;

}  // namespace

void HeldBlocks::reweight(const Vector& weights) {
  store_.reset(weights);
  held_.assign(held_.size(), false);
  blocks_.clear();
  selected_.clear();
  members_.clear();
}

void HeldBlocks::hold(const SeparablePenalty& penalty, const Indices& missing) {
  design_.prepare(missing);
  const auto append = [&](Index j) {
    held_[j] = true;
    members_.push_back({j, store_.append(design_.column(j))});
  };
  // Loops over short columns run much faster when the processor can foresee their lengths.
  std::vector<Indices> by_length(kShortColumn + 1);
  std::vector<std::pair<Index, Index>> grouped;
  for (Index j : missing) {
    if (const Index label = penalty.block_of(j); label >= 0) {
      grouped.emplace_back(label, j);
    } else {
      by_length[std::min(design_.column(j).stored.size, kShortColumn)].push_back(j);
    }
  }
  for (const Indices& alike : by_length) {
    for (Index j : alike) {
      blocks_.push_back({count(members_), 1, nullptr});
      append(j);
    }
  }
  std::sort(grouped.begin(), grouped.end());
  std::vector<NarrowColumn> columns;
  std::vector<CoefficientPenalty> penalties;
  for (auto member = grouped.begin(); member != grouped.end();) {
    const Index first = count(members_), label = member->first;
    for (; member != grouped.end() && member->first == label; ++member) append(member->second);
    const Index size = count(members_) - first;
    blocks_.push_back({first, size, nullptr});
    if (size == 1) continue;
    checkpoint();
    columns.clear();
    penalties.clear();
    for (Index i = first; i < first + size; ++i) {
      columns.push_back(members_[i].column);
      penalties.push_back(penalty.coefficient(members_[i].coefficient));
    }
    GroupHessian& group = groups_[label];
    group.reset(store_.gram(columns), penalties);
    blocks_.back().group = &group;
  }
}

const std::vector<HeldBlocks::Block>& HeldBlocks::select(const SeparablePenalty& penalty,
                                                         const Indices& set) {
  Indices missing;
  std::vector<bool> wanted(held_.size());
  for (Index j : set) {
    wanted[j] = true;
    if (!held_[j]) missing.push_back(j);
  }
  hold(penalty, missing);
  selected_.clear();
  size_ = count(set);
  cost_alone_ = cost_abreast_ = 0;
  for (const Block& block : blocks_) {
    if (!wanted[members_[block.first].coefficient]) continue;
    selected_.push_back(block);
    const double step = block.group ? 150 + 15 * block.size : 0;
    cost_alone_ += step;
    cost_abreast_ += 1.5 * step;
    for (Index i = block.first; i < block.first + block.size; ++i) {
      cost_alone_ += store_.cost(members_[i].column, 1);
      cost_abreast_ += store_.cost(members_[i].column, kAbreast);
    }
  }
  return selected_;
}

double HeldBlocks::largest_eigenvalue() const {
  std::vector<NarrowColumn> columns;
  for (const Block& block : selected_) {
    for (Index i = 0; i < block.size; ++i) columns.push_back(members_[block.first + i].column);
  }
  Vector v = Vector::LinSpaced(count(columns), 1, 2);
  for (int step = 0; step < 6; ++step) v = store_.gram_product(columns, v.normalized());
  return v.norm();
}

}  // namespace mvb

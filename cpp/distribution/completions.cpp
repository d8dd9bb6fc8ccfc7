#include "distribution/completions.hpp"

#include <cmath>

#include "distribution/masks.hpp"

namespace mvb {
namespace {

constexpr int kLaneBits = 3;
constexpr Mask kLaneMask = (1 << kLaneBits) - 1;
static_assert(1 << kLaneBits == kWidestVector);

Masks sets_up_to(int outcomes, int order) {
  Masks sets{0};
  for (int k = 0; k < outcomes; ++k) {
    for (Index i = 0, known = count(sets); i < known; ++i) {
      if (size_of(sets[i]) < order) sets.push_back(sets[i] | 1 << k);
    }
  }
  return {sets.begin() + 1, sets.end()};
}

}  // namespace

void Completions::reset(int unknown) {
  lanes_ = 1 << std::min(unknown, kLaneBits);
  std::fill_n(weights_, kWidestVector, 0.0);
  table_ = nullptr;
  const int others = unknown - kLaneBits;
  if (others <= 0) return;
  auto found = tables_.find(others);
  if (found == tables_.end()) {
    const CellTable::Shape shape{others, sets_up_to(others, term_order_), moment_order_};
    found = tables_.try_emplace(others, shape, kWidestVector).first;
  }
  table_ = &found->second;
  table_->reset(kWidestVector);
}

void Completions::add_parameter(Mask set, double value) {
  const Mask first = set & kLaneMask, others = set >> kLaneBits;
  double* lanes = others ? table_->parameter(others) : weights_;
  for (Mask lane = first; lane < lanes_; lane = (lane + 1) | first) lanes[lane] += value;
}

double Completions::to_moments() {
  if (table_) table_->to_moments(weights_);
  const double top = *std::max_element(weights_, weights_ + lanes_);
  double total = 0;
  for (Mask lane = 0; lane < lanes_; ++lane)
    total += weights_[lane] = std::exp(weights_[lane] - top);
  for (Mask lane = 0; lane < lanes_; ++lane) weights_[lane] /= total;
  return top + std::log(total);
}

double Completions::moment(Mask set) const {
  const Mask first = set & kLaneMask, others = set >> kLaneBits;
  double scratch[kWidestVector], total = 0;
  const double* means = others ? table_->moment(others, scratch) : nullptr;
  for (Mask lane = first; lane < lanes_; lane = (lane + 1) | first) {
    total += means ? weights_[lane] * means[lane] : weights_[lane];
  }
  return total;
}

}  // namespace mvb

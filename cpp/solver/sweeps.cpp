#include "solver/sweeps.hpp"

#include <cmath>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {

template <int L>
void Sweeps<L>::select(const std::vector<SeparablePenalty>& penalties, const Indices& set,
                       const std::vector<Vector>& betas, const Several& gradients) {
  const std::vector<HeldBlocks::Block>& selected = held_.select(penalties[0], set);
  blocks_.resize(selected.size());
  coordinates_.resize(set.size());
  indices_.clear();
  // The last model fills any lanes that are left over.
  const auto model = [&](Index lane) { return std::min(lane, count(penalties) - 1); };
  for (Index b = 0; b < count(selected); ++b) {
    const auto& [first, size, group] = selected[b];
    auto& block = blocks_[b] = {};
    block.first = static_cast<std::int32_t>(indices_.size());
    block.size = static_cast<std::int32_t>(size);
    if (group) block.group = group->axes();
    for (int k = 0; k < L; ++k) {
      const auto [level, weight] = penalties[model(k)].block(held_.member(first).coefficient);
      block.level.lane[k] = level;
      block.weight = weight;
      block.normed |= level > 0;
    }
    for (Index i = first; i < first + size; ++i) {
      const auto& [j, column] = held_.member(i);
      auto& at = coordinates_[indices_.size()];
      indices_.push_back(j);
      at.column = column;
      at.curvature = std::max<double>(column.square, kLeastCurvature);
      for (int k = 0; k < L; ++k) {
        const auto [lasso, ridge, unit] = penalties[model(k)].coefficient(j);
        at.unit = unit;
        at.x.lane[k] = betas[model(k)][j];
        at.gradient.lane[k] = (*gradients[model(k)])[j];
        // One lane may hold at zero what another moves, and infinity times zero is no number.
        at.lasso.lane[k] = std::min(lasso, kHugePenalty);
        at.ridge.lane[k] = ridge;
        at.compliance.lane[k] = 1 / (at.curvature + ridge);
      }
      at.inverse_unit = 1 / at.unit;
      at.scale = std::sqrt(static_cast<float>(at.curvature + std::min(at.ridge.lane[0], 1e12)));
    }
  }
}

template <int L>
SweepState<L> Sweeps<L>::fresh_state(const Shape& shape) {
  State state{};
  state.shape = shape;
  state.blocks = blocks_.data();
  state.coordinates = coordinates_.data();
  state.block_count = count(blocks_);
  state.size = count(coordinates_);
  state.rows = held_.store().padded_rows();
  state.weight = held_.store().weight();

  Index widest = 0;
  for (const auto& block : blocks_) widest = std::max<Index>(widest, block.size);
  numbers_.resize(state.size + 5 * widest);
  state.moves = numbers_.data();
  state.scratch = state.moves + state.size;

  const Index steps = padded_floats(L * state.size);
  const Index states = padded_floats(L * (state.rows + 2 + state.size));
  floats_.resize(std::max(count(floats_), (2 + kSweepMemory) * (steps + states) + states));
  float* unused = floats_.data();
  const auto history = [&](Index length) -> typename State::History {
    float* now = std::exchange(unused, unused + (2 + kSweepMemory) * length);
    std::fill_n(now, length, 0.0f);
    return {length, now, now + length, now + 2 * length};
  };
  state.steps = history(steps);
  state.state = history(states);
  state.proposal = unused;
  return state;
}

template <int L>
Index Sweeps<L>::minimize(const std::vector<SeparablePenalty>& penalties, const Indices& set,
                          std::vector<Vector>& betas, const Several& gradients, double tolerance,
                          Index max_sweeps) {
  select(penalties, set, betas, gradients);
  State state = fresh_state(penalties[0].shape());
  const SweepLoops<L>& simd = *narrow_kernels().sweeps;
  Index sweeps = 1;
  for (double previous = 0;; ++sweeps) {
    checkpoint();
    // A sweep mends what it meets, and leaves about what the next would meet.
    const double met = simd.sweep(state);
    const double left = 1.3 * met < previous ? 1.3 * met * met / previous : met;
    if (!(left > tolerance) || sweeps >= max_sweeps) break;
    previous = met;
    simd.extrapolate(state);
  }
  for (Index i = 0; i < count(indices_); ++i) {
    for (Index k = 0; k < count(betas); ++k) betas[k][indices_[i]] = coordinates_[i].x.lane[k];
  }
  return sweeps;
}

template class Sweeps<1>;
template class Sweeps<kAbreast>;

}  // namespace mvb

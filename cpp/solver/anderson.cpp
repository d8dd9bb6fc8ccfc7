#include "solver/anderson.hpp"

#include "linalg/cholesky.hpp"

namespace mvb {

const Floats* Anderson::correction(Floats& step, Floats& state) {
  last_step_.swap(step);
  last_state_.swap(state);
  if (seen_++ == 0) return nullptr;
  // Each change is held as earlier minus later.
  const Index slot = (seen_ - 2) % kMemory, held = std::min(seen_ - 1, kMemory);
  add_scaled(-1, last_step_, step);
  add_scaled(-1, last_state_, state);
  step_changes_[slot].swap(step);
  state_changes_[slot].swap(state);

  Vector right(held);
  for (Index i = 0; i < held; ++i) {
    products_(i, slot) = products_(slot, i) = dot(step_changes_[i], step_changes_[slot]);
    right[i] = -dot(step_changes_[i], last_step_);
  }
  Matrix normal = products_.topLeftCorner(held, held);
  normal.diagonal() *= 1 + 1e-5;  // above the rounding of these products
  const Vector weights = Cholesky(normal).solve(std::move(right));
  correction_.assign(last_state_.size(), 0);
  for (Index i = 0; i < held; ++i) add_scaled(weights[i], state_changes_[i], correction_);
  return &correction_;
}

}  // namespace mvb

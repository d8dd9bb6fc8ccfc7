#pragma once

#include "solver/held_blocks.hpp"

namespace mvb {

// Minimizes up to L penalized quadratic models of the loss by cyclic block-coordinate descent, with
// Anderson's extrapolation after each sweep. The Hessian X'WX is never formed, so time and memory
// go with the non-zeros of X. It acts only on the move from the start, where the gradient is exact:
// rounding X limits the gain from one model, and not the accuracy.
template <int L>
class Sweeps {
 public:
  explicit Sweeps(HeldBlocks& held) : held_(held) {}

  // Moves the coefficients in `set`, which holds whole blocks, from where the models have these
  // gradients, until no violation seems to exceed the tolerance. Returns the sweeps taken. The
  // penalties may differ only in their levels and ridges.
  Index minimize(const std::vector<SeparablePenalty>& penalties, const Indices& set,
                 std::vector<Vector>& betas, const Several& gradients, double tolerance,
                 Index max_sweeps);

 private:
  using State = SweepState<L>;

  void select(const std::vector<SeparablePenalty>& penalties, const Indices& set,
              const std::vector<Vector>& betas, const Several& gradients);
  State fresh_state(const Shape& shape);

  HeldBlocks& held_;
  Indices indices_;
  // What a state borrows.
  std::vector<typename State::Block> blocks_;
  std::vector<typename State::Coordinate> coordinates_;
  std::vector<typename State::Numbers> numbers_;
  Floats floats_;
};

}  // namespace mvb

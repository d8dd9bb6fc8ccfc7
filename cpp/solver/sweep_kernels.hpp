#pragma once

// What Sweeps hands to its inner loops, which solver/simd holds for each instruction set. Like
// kernels.hpp, this must not define any inline function.

#include "linalg/narrow_kernels.hpp"
#include "penalty/shape.hpp"

namespace mvb {

// A group's Hessian, for steps on its coefficients times their units. Matrices are square.
struct GroupAxes {
  const double* axes;       // null for the coefficients' own
  const double* hessian;    // along them
  const double* curvature;  // a diagonal that bounds it
  int most_steps;
};

// Anderson's extrapolation remembers this many changes.
constexpr int kSweepMemory = 4;

// L penalized quadratic models, which differ in their gradients and in the penalty's levels.
template <int L>
struct SweepState {
  using Size = std::ptrdiff_t;
  struct alignas(8 * L) Numbers {
    double lane[L];
  };
  struct Block {
    std::int32_t first, size;
    bool normed;          // or else its level is zero
    double asleep_until;  // a drift that could move it off zero
    double weight;
    GroupAxes group;  // unless it has one coefficient
    Numbers level;
  };
  struct Coordinate {
    NarrowColumn column;
    double unit, inverse_unit, curvature;
    float scale;                       // makes steps comparable
    Numbers x, gradient;               // the gradient at the start
    Numbers lasso, ridge, compliance;  // the last is 1 / (curvature + ridge)
  };
  // A vector of floats, its last value, and the changes between those before.
  struct History {
    Size length;
    float *now, *last, *changes;
  };

  Shape shape;
  Block* blocks;
  Coordinate* coordinates;
  Size block_count, size;
  Size rows;                 // padded
  double weight;             // the square of the column that the shifts multiply
  Numbers *moves, *scratch;  // one for each coordinate, and five for each of the largest block

  // The image of the move from the start is the stored part, less `shift` times that column, with
  // which its product is `total`. The state is that part, those two, and the move itself.
  Numbers shift, total;
  History state, steps;
  float* proposal;                               // a change in the state
  Numbers products[kSweepMemory][kSweepMemory];  // of the changes in the steps
  Size extrapolations;
  double drift;  // how far the gradients may have moved: the sum of the sweeps' violations
};

template <int L>
struct SweepLoops {
  // Returns the largest violation that it met.
  double (*sweep)(SweepState<L>& state);
  void (*extrapolate)(SweepState<L>& state);
};

struct SweepKernels : SweepLoops<1>, SweepLoops<kAbreast> {};

}  // namespace mvb

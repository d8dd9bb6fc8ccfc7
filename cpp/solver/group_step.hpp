#pragma once

#include "penalty/separable.hpp"

namespace mvb {

// Keeps the step finite along a column that the weights have all but removed.
inline constexpr double kLeastCurvature = 1e-14;

inline double soft_threshold(double z, double level) {
  return std::copysign(std::max(std::abs(z) - level, 0.0), z);
}

// Nearly minimizes a penalized quadratic in the coefficients of one group, by thresholded steps
// that move all at once, as OEM's do. A rotation leaves the group's norm as it is, so where the
// penalty allows, the steps are taken along the principal axes, and one is enough.
class GroupStep {
 public:
  // One of the group's coefficients.
  struct Member {
    double x, gradient;
    CoefficientPenalty penalty;
  };
  struct Result {
    double violation;  // at the start
    double slack;      // by how much the gradient may grow before a group at zero leaves it
  };

  // The axes start from those of the last Hessian.
  void reset(Matrix hessian, const std::vector<CoefficientPenalty>& penalties);
  // Moves each member's x. `scratch` is resized at need.
  Result take(std::vector<Member>& members, const Shape& shape, const BlockPenalty& penalty,
              std::vector<double>& scratch) const;

 private:
  void rotate();

  Matrix axes_;       // empty for the coefficients' own
  Matrix hessian_;    // along them, in the units of the norm
  Vector curvature_;  // a diagonal that bounds it
  int most_steps_ = 1;
};

}  // namespace mvb

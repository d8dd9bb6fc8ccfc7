#pragma once

#include "penalty/separable.hpp"
#include "solver/sweep_kernels.hpp"

namespace mvb {

// Keeps the step finite along a column that the weights have all but removed.
inline constexpr double kLeastCurvature = 1e-14;

// Prepares one group for thresholded steps that move all its coefficients at once. A rotation
// leaves the group's norm as it is, so where the penalty allows, the steps are taken along the
// principal axes, and one is enough.
class GroupHessian {
 public:
  // The axes start from those of the last Hessian.
  void reset(Matrix hessian, const std::vector<CoefficientPenalty>& penalties);
  GroupAxes axes() const {
    return {axes_.size() > 0 ? axes_.data() : nullptr, hessian_.data(), curvature_.data(),
            most_steps_};
  }

 private:
  void rotate();

  Matrix axes_, hessian_;
  Vector curvature_;
  int most_steps_ = 1;
};

}  // namespace mvb

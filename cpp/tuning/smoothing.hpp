#pragma once

#include "solver/newton.hpp"

namespace mvb {

struct SmoothFit {
  NewtonFit fit;
  Vector lambda;      // one per term
  Matrix covariance;  // of the support: the inverse of the penalized Hessian of the mean loss
  Vector freedom;     // the effective degrees of freedom of each coefficient of the support
  double mean_loss = 0, score = kInfinity;
};

// Minimizes the loss plus the sum of lambda[term] * ridge * b^2 / 2 on the ascending `support`.
// If `lambda` is empty, it is chosen by GACV: in common on a grid, then per term by Nelder-Mead.
SmoothFit smooth(const Loss& loss, const Indices& support, const Vector& ridge,
                 const Vector& lambda, const Progress& progress);

}  // namespace mvb

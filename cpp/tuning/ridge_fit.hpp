#pragma once

#include "tuning/criteria.hpp"

namespace mvb {

struct RidgeFit {
  NewtonFit fit;
  Vector freedom;     // the effective degrees of freedom of each coefficient
  Matrix covariance;  // of the support: the inverse of the penalized Hessian of the mean loss
  double mean_loss = 0, score = kInfinity;
};

// Minimizes a loss plus the sum of ridge * b^2 / 2 and scores it by GACV, for one ridge after
// another, each from the last. Columns have mean square one, and each term's first is constant.
class RidgeFitter {
 public:
  // The support ascends, and has every term's constant.
  RidgeFitter(const Criteria& criteria, Indices support);

  RidgeFit exact(const Vector& ridge) { return fit(ridge, support_, {}); }

  // Nearly the same coefficients, freedom and score, and no covariance. Most of a spline's
  // coefficients have a ridge far above their curvature. They hardly move or affect the others, so
  // each gets one Newton step of its own, and the cubic work is spent on the few that are left.
  RidgeFit approximate(const Vector& ridge);

 private:
  RidgeFit fit(const Vector& ridge, const Indices& flexible, const Indices& stiff);
  Matrix expected_hessian(const Indices& set) const;

  const Criteria& criteria_;
  const Loss& loss_;
  const Indices support_;
  // Of the last fit that converged.
  Vector beta_;
  Vector variances_;  // of each term's response, averaged over rows
  Indices flexible_;
  Matrix hessian_;
};

}  // namespace mvb

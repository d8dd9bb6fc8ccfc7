#pragma once

#include "tuning/criteria.hpp"
#include "tuning/term_penalty.hpp"

namespace mvb {

// By how much the quadratic model's change in the loss may have to be multiplied or divided: one
// plus the step that it takes in the log odds. That is exact for an empty cell.
inline double doubt_of(double change, double curvature) {
  return 1 + std::sqrt(2 * std::abs(change) / curvature);
}

// Aliased columns must each leave one.
inline void keep_pivots(Matrix& hessian) {
  hessian.diagonal().array() += 1e-10 * hessian.diagonal().array() + 1e-14;
}

struct Candidates {
  Indices set;   // ascending, with the support
  Vector knots;  // of each absent term that was screened: the lambda at which it would enter
};

// The coefficients worth modelling at `beta`. The Hessian of a few terms costs little, but that of
// all of them joins every pair of outcomes, so absent terms must first show a score statistic.
Candidates screen(const Criteria& criteria, const SearchSpace& space, const Vector& beta,
                  const Indices& support);

}  // namespace mvb

#pragma once

#include "selection/support_search.hpp"
#include "tuning/path_fit.hpp"
#include "tuning/term_penalty.hpp"

namespace mvb {

struct RelaxedFit {
  PathFit fit;     // with the score of its refit
  Vector refit;    // all its coefficients; if some diverge, far on their way
  Vector factors;  // of the penalty: infinite outside the support
};

// Fits a support under a light penalty, `lambda` on every term. A constant that diverges without
// one gets the factor `unbounded`.
RelaxedFit relaxed_lasso(const Criteria& criteria, const SupportSpace& space, const Selection& at,
                         TermPenalty penalty, double lambda, double unbounded,
                         SolverOptions options);

}  // namespace mvb

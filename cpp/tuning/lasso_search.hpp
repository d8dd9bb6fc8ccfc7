#pragma once

#include "solver/proximal_newton.hpp"
#include "tuning/scorer.hpp"

namespace mvb {

// Which coefficients count as selected.
struct SupportRule {
  Vector threshold;  // on the size of each
  // For a centred design, the first is judged as intercept_offset + intercept_weights . beta.
  Vector intercept_weights;
  double intercept_offset = 0;

  Indices select(const Vector& beta) const;
};

struct LassoFit {
  Vector lambda;  // one per term
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0, score = kInfinity;
  Index iterations = 0;
  bool converged = false;
  bool refitted = false;  // whether the score is the refit's
};

// Fits and scores the lasso with level lambda[term] * factors[coefficient], warm-starting each
// fit from the last.
class LassoSearch {
 public:
  LassoSearch(const Loss& loss, Vector factors, SupportRule rule, SolverOptions solver,
              ScoreOptions score, bool refit);

  // The smallest common penalty that holds every penalized coefficient at zero.
  double entry_penalty() const { return entry_penalty_; }
  // The loss there.
  double null_loss() const { return null_loss_; }

  LassoFit fit(const Vector& lambda);

  // One fit per column. With `patience`, stops once that many in a row score above the best.
  std::vector<LassoFit> fit_each(const Matrix& lambdas, Index patience, const Progress& progress);

  // Nelder-Mead on log lambda. The result scores no worse than `start`, and of fits with the same
  // score it is the one shrunk least.
  LassoFit refine(LassoFit start, Index max_evaluations, const Progress& progress);

 private:
  SolverReport solve(const Vector& lambda);

  const Loss& loss_;
  Vector factors_;
  SupportRule rule_;
  ProximalNewton solver_;
  Scorer scorer_;
  bool refit_;
  double entry_penalty_, null_loss_;
};

}  // namespace mvb

#include "tuning/univariate_lasso.hpp"

namespace mvb {

UnivariateLasso::UnivariateLasso(const Loss& loss, Vector factors, SupportRule rule,
                                 SolverOptions solver, ScoreOptions score)
    : loss_(loss),
      penalty_(std::move(factors)),
      rule_(std::move(rule)),
      refit_options_(solver),
      criteria_(loss, std::move(score)),
      path_(loss, penalty_, solver) {
  // A score needs only the loss, whose error goes with the square of the gradient.
  refit_options_.tolerance *= 10;
}

bool UnivariateLasso::is_large(const Indices& support) const {
  return count(support) > kSmallProblem && (loss_.is_quadratic() || path_.solver().by_columns());
}

EntrywisePenalty UnivariateLasso::confined_to(const Indices& support) const {
  Vector level = Vector::Constant(loss_.size(), kInfinity);
  for (Index j : support) level[j] = 0;
  return EntrywisePenalty(std::move(level));
}

// Returns whether it converged.
bool UnivariateLasso::refit(const Indices& support) {
  const EntrywisePenalty confined = confined_to(support);
  const auto within = [&](const Vector& beta) {
    Vector part = Vector::Zero(beta.size());
    scatter(gather(beta, support), support, part);
    return part;
  };
  if (!refitter_) refitter_.emplace(loss_, confined, refit_options_);
  refitter_->move_to(within(refitter_->beta()));
  // Coefficients that were diverging together make a poor start once one of them has left.
  if (!(refitter_->value() < path_.solver().value())) {
    refitter_->move_to(within(path_.solver().beta()));
  }
  return refitter_->solve(confined, {}).converged;
}

// Along an exponential tail, a gradient a hundred times smaller lies several logits further on.
bool UnivariateLasso::diverges(const Indices& support, const Vector& refitted) const {
  const EntrywisePenalty confined = confined_to(support);
  SolverOptions tighter = refit_options_;
  tighter.tolerance = std::max(tighter.tolerance / 100, 1e-15);
  PathSolver solver(loss_, confined, tighter);
  solver.move_to(refitted);
  solver.solve(confined, {});
  return max_abs(solver.by_columns()->design().product(solver.beta() - refitted)) > 1;
}

std::vector<LassoFit> UnivariateLasso::fit_each(const Vector& lambdas, const Progress& progress) {
  std::vector<LassoFit> fits;
  Indices last_support, best_support;
  Vector best_refit;
  Index best = 0;
  for (Index k = 0; k < lambdas.size(); ++k) {
    PathPoint point = path_.solve(lambdas[k]);
    const PathSolver& solver = path_.solver();
    LassoFit fit{lambdas.segment(k, 1), std::move(point.nonzero), std::move(point.coefficients),
                 point.value};
    fit.iterations = point.report.iterations;
    fit.converged = point.report.converged;
    Indices support = rule_.select(solver.beta());
    if (!is_large(support)) {
      fit.take(refits_.score(support, solver.beta(), [&] { return solver.curvature(support); }));
    } else if (support == last_support) {
      fit.score = fits.back().score;
    } else {
      fit.converged &= refit(support);
      fit.score = loss_.is_quadratic()
                      ? criteria_.projection_score(refitter_->value(), count(support))
                      : criteria_.score(refitter_->beta(), refitter_->value(), support);
    }
    if (k == 0 || improves(fit.score, fits[best].score)) {
      best = k;
      best_support = support;
      best_refit = is_large(support) ? refitter_->beta() : Vector();
    }
    last_support = std::move(support);
    if (progress) progress(k, fit.score);
    fits.push_back(std::move(fit));
  }
  if (best_refit.size() > 0 && !loss_.is_quadratic()) {
    fits[best].separated = diverges(best_support, best_refit);
  }
  return fits;
}

}  // namespace mvb

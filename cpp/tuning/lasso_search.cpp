#include "tuning/lasso_search.hpp"

#include <cmath>

#include "solver/bcr.hpp"
#include "tuning/nelder_mead.hpp"

namespace mvb {

Indices SupportRule::select(const Vector& beta) const {
  const double first =
      intercept_weights.size() ? intercept_offset + intercept_weights.dot(beta) : beta[0];
  return indices_where(beta.size(),
                       [&](Index j) { return std::abs(j == 0 ? first : beta[j]) > threshold[j]; });
}

LassoSearch::LassoSearch(const Loss& loss, Vector factors, SupportRule rule, SolverOptions solver,
                         ScoreOptions score, bool refit)
    : loss_(loss),
      factors_(std::move(factors)),
      rule_(std::move(rule)),
      solver_(loss, std::make_unique<Bcr>(), solver),
      scorer_(loss, std::move(score)),
      refit_(refit) {
  solve(Vector::Constant(loss_.terms(), kInfinity));
  const Vector pull = solver_.gradient().array().abs() / factors_.array();
  // The margin keeps the first entrant at exactly zero, whatever the rounding.
  entry_penalty_ = (factors_.array() > 0).select(pull, 0).maxCoeff() * (1 + 1e-6);
  null_loss_ = solver_.value();
}

SolverReport LassoSearch::solve(const Vector& lambda) {
  Vector level = factors_;
  for (Index term = 0; term < loss_.terms(); ++term) {
    auto part = level.segment(term * loss_.columns(), loss_.columns());
    part = scaled_levels(part, lambda[term]);
  }
  return solver_.solve(EntrywisePenalty(std::move(level)));
}

LassoFit LassoSearch::fit(const Vector& lambda) {
  const SolverReport report = solve(lambda);
  const Vector& beta = solver_.beta();
  const Indices nonzero = nonzeros(beta), support = rule_.select(beta);
  std::optional<double> refitted;
  if (refit_) {
    refitted = scorer_.score_support(support, beta, [&] { return solver_.curvature(support); });
  }
  const double score = refitted ? *refitted : scorer_.score(beta, solver_.value(), support);
  return {lambda, nonzero,           gather(beta, nonzero), solver_.value(),
          score,  report.iterations, report.converged,      refitted.has_value()};
}

std::vector<LassoFit> LassoSearch::fit_each(const Matrix& lambdas, Index patience,
                                            const Progress& progress) {
  std::vector<LassoFit> fits;
  for (Index k = 0, best = 0; k < lambdas.cols(); ++k) {
    fits.push_back(fit(lambdas.col(k)));
    if (progress) progress(k, fits[k].score);
    if (!improves(fits[best].score, fits[k].score)) best = k;
    if (patience > 0 && k - best >= patience) break;
  }
  return fits;
}

LassoFit LassoSearch::refine(LassoFit start, Index max_evaluations, const Progress& progress) {
  if (!(start.lambda.minCoeff() > 0)) return start;
  const Vector origin = start.lambda.array().log();
  LassoFit best = std::move(start);
  Index evaluations = 0;
  const auto objective = [&](const Vector& log_lambda) {
    LassoFit candidate = fit(log_lambda.array().exp());
    const double score = candidate.converged ? candidate.score : kInfinity;
    const bool shrinks_less = score == best.score && improves(candidate.value, best.value);
    if (improves(score, best.score) || shrinks_less) best = std::move(candidate);
    if (progress) progress(evaluations++, best.score);
    return score;
  };
  // A refit's score is constant between changes of support, so the simplex starts wide.
  nelder_mead(objective, origin, best.score, {1.0, 0.05, max_evaluations});
  return best;
}

}  // namespace mvb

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
  // Most scores need only the loss, whose error goes with the square of the gradient.
  if (loss.is_quadratic() || criteria_.counts_coefficients()) refit_options_.tolerance *= 10;
}

bool UnivariateLasso::is_large(const Indices& support) const {
  return count(support) > kSmallProblem && (loss_.is_quadratic() || path_.solver().by_columns());
}

EntrywisePenalty UnivariateLasso::confined_to(const Indices& support) const {
  Vector level = Vector::Constant(loss_.size(), kInfinity);
  for (Index j : support) level[j] = 0;
  return EntrywisePenalty(std::move(level));
}

// `point` is a penalized fit nearby.
std::vector<Solution> UnivariateLasso::refit(const std::vector<Indices>& supports,
                                             const PathPoint& point) {
  std::vector<EntrywisePenalty> confined;
  for (const Indices& support : supports) confined.push_back(confined_to(support));
  if (!refitter_) refitter_.emplace(loss_, confined[0], refit_options_);
  std::vector<Solution> solutions;
  while (solutions.size() < supports.size()) {
    const Index end = std::min(count(solutions) + refitter_->breadth(), count(supports));
    std::vector<Posed> problems;
    for (Index k = count(solutions); k < end; ++k) problems.push_back({&confined[k], {}});
    const auto within_all = [&](Vector beta) {
      for (Index k = count(solutions); k < end; ++k) {
        beta = (confined[k].level.array() == 0).select(beta, 0);
      }
      return beta;
    };
    refitter_->move_to(within_all(refitter_->beta()));
    // Coefficients that were diverging together make a poor start once one of them has left.
    if (!(refitter_->value() < point.value))
      refitter_->move_to(within_all(point.beta(loss_.size())));
    for (Solution& solution : refitter_->solve(problems)) solutions.push_back(std::move(solution));
  }
  return solutions;
}

// Along an exponential tail, a gradient a hundred times smaller lies several logits further on.
bool UnivariateLasso::diverges(const Indices& support, const Vector& refitted) const {
  const EntrywisePenalty confined = confined_to(support);
  SolverOptions tighter = refit_options_;
  tighter.tolerance = std::max(tighter.tolerance / 100, 1e-15);
  PathSolver solver(loss_, confined, tighter);
  solver.move_to(refitted);
  solver.solve(confined);
  return max_abs(solver.by_columns()->design().product(solver.beta() - refitted)) > 1;
}

std::vector<LassoFit> UnivariateLasso::fit_each(const Vector& lambdas, const Progress& progress) {
  std::vector<LassoFit> fits;
  Indices last_support, best_support;
  Vector last_refit, best_refit;
  Index best = 0;
  while (count(fits) < lambdas.size()) {
    const std::vector<PathPoint> points = path_.solve_next(lambdas, count(fits));
    std::vector<Indices> supports, large;
    for (const PathPoint& point : points) {
      const Indices support = rule_.select(point.beta(loss_.size()));
      const Indices& previous = supports.empty() ? last_support : supports.back();
      if (is_large(support) && support != previous) large.push_back(support);
      supports.push_back(support);
    }
    const std::vector<Solution> refitted =
        large.empty() ? std::vector<Solution>() : refit(large, points[0]);

    for (Index i = 0, taken = 0; i < count(points); ++i) {
      const PathPoint& point = points[i];
      const Indices& support = supports[i];
      const Index k = count(fits);
      LassoFit fit{lambdas.segment(k, 1), point.nonzero, point.coefficients, point.value};
      fit.iterations = point.report.iterations;
      fit.converged = point.report.converged;
      if (!is_large(support)) {
        fit.take(refits_.score(support, point.beta(loss_.size()),
                               [&] { return path_.solver().curvature(support); }));
      } else if (support == last_support) {
        fit.score = fits.back().score;
      } else {
        const auto& [beta, value, report] = refitted[taken++];
        fit.converged &= report.converged;
        fit.score = loss_.is_quadratic() ? criteria_.projection_score(value, count(support))
                                         : criteria_.score(beta, value, support);
        last_refit = beta;
      }
      if (k == 0 || improves(fit.score, fits[best].score)) {
        best = k;
        best_support = support;
        best_refit = is_large(support) ? last_refit : Vector();
      }
      last_support = support;
      if (progress) progress(k, fit.score);
      fits.push_back(std::move(fit));
    }
  }
  if (best_refit.size() > 0 && !loss_.is_quadratic()) {
    fits[best].separated = diverges(best_support, best_refit);
  }
  return fits;
}

}  // namespace mvb

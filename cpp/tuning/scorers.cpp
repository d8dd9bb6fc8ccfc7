#include "tuning/scorers.hpp"

#include "penalty/entrywise.hpp"

namespace mvb {

Indices SupportRule::select(const Vector& beta) const {
  const double first =
      intercept_weights.size() ? intercept_offset + intercept_weights.dot(beta) : beta[0];
  return indices_where(beta.size(),
                       [&](Index j) { return std::abs(j == 0 ? first : beta[j]) > threshold[j]; });
}

void Scorer::assess(std::vector<PathFit>& fits, const std::vector<Posed>& problems,
                    const PathSolver& solver) {
  for (PathFit& fit : fits) fit.support = rule_.select(fit.beta(rule_.threshold.size()));
  prepare(fits, solver);
  for (Index k = 0; k < count(fits); ++k) score(fits[k], *problems[k].penalty, solver);
}

void FitScorer::score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) {
  const Vector& ridge = dynamic_cast<const EntrywisePenalty&>(penalty).ridge;
  fit.score.total = criteria_.score(fit.beta(solver.beta().size()), fit.value, fit.support,
                                    ridge.size() > 0 ? gather(ridge, fit.support) : Vector());
}

void RefitScorer::score(PathFit& fit, const Penalty&, const PathSolver& solver) {
  fit.score = refits_.score(fit.support, fit.beta(solver.beta().size()),
                            [&] { return solver.curvature(fit.support); });
}

HeldOutScorer::HeldOutScorer(SupportRule rule, const Loss& loss, std::vector<const Loss*> training,
                             SolverOptions options)
    : Scorer(std::move(rule)), loss_(loss), training_(std::move(training)) {
  options.tolerance *= 100;  // a fold's fit is only scored
  for (const Loss* rows : training_) solvers_.emplace_back(*rows, options);
}

void HeldOutScorer::score(PathFit& fit, const Penalty& penalty, const PathSolver&) {
  fit.score.total = 0;
  for (Index k = 0; k < count(solvers_); ++k) {
    PathSolver& solver = solvers_[k];
    fit.report.converged &= solver.solve(penalty).converged;
    const double share = training_[k]->observations() / loss_.observations();
    fit.score.total += loss_.evaluate(solver.beta(), {}).value - share * solver.value();
  }
}

}  // namespace mvb

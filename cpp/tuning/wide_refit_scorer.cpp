#include "tuning/wide_refit_scorer.hpp"

namespace mvb {

WideRefitScorer::WideRefitScorer(SupportRule rule, const Criteria& criteria, SolverOptions options)
    : RefitScorer(std::move(rule), criteria), loss_(criteria.loss()), options_(options) {
  // Most scores need only the loss, whose error goes with the square of the gradient.
  if (loss_.is_quadratic() || criteria.counts_coefficients()) options_.tolerance *= 10;
}

bool WideRefitScorer::is_large(const Indices& support, const PathSolver& solver) const {
  return count(support) > kSmallProblem && (loss_.is_quadratic() || solver.by_columns());
}

EntrywisePenalty WideRefitScorer::confined_to(const Indices& support) const {
  Vector level = Vector::Constant(loss_.size(), kInfinity);
  for (Index j : support) level[j] = 0;
  return EntrywisePenalty(std::move(level));
}

void WideRefitScorer::prepare(const std::vector<PathFit>& fits, const PathSolver& solver) {
  std::vector<EntrywisePenalty> confined;
  for (Index k = 0; k < count(fits); ++k) {
    const Indices &support = fits[k].support, &last = k == 0 ? last_support_ : fits[k - 1].support;
    if (is_large(support, solver) && support != last) confined.push_back(confined_to(support));
  }
  if (!refitter_ && !confined.empty()) refitter_.emplace(loss_, confined[0], options_);
  while (refitted_.size() < confined.size()) {
    const Index end = std::min(count(refitted_) + refitter_->breadth(), count(confined));
    std::vector<Posed> problems;
    for (Index k = count(refitted_); k < end; ++k) problems.push_back({&confined[k], {}});
    const auto within_all = [&](Vector beta) {
      for (Index k = count(refitted_); k < end; ++k) {
        beta = (confined[k].level.array() == 0).select(beta, 0);
      }
      return beta;
    };
    refitter_->move_to(within_all(refitter_->beta()));
    // Coefficients that were diverging together make a poor start once one of them has left.
    if (!(refitter_->value() < fits[0].value))
      refitter_->move_to(within_all(fits[0].beta(loss_.size())));
    for (Solution& solution : refitter_->solve(problems)) refitted_.push_back(std::move(solution));
  }
}

void WideRefitScorer::score(PathFit& fit, const Penalty& penalty, const PathSolver& solver) {
  Solution refit;
  if (!is_large(fit.support, solver)) {
    RefitScorer::score(fit, penalty, solver);
  } else if (fit.support == last_support_) {
    fit.score.total = last_score_;
  } else {
    refit = std::move(refitted_.front());
    refitted_.pop_front();
    fit.report.converged &= refit.report.converged;
    fit.score.total = loss_.is_quadratic()
                          ? criteria_.projection_score(refit.value, count(fit.support))
                          : criteria_.score(refit.beta, refit.value, fit.support);
  }
  last_support_ = fit.support;
  last_score_ = fit.score.total;
  if (!improves(last_score_, best_score_)) return;
  best_support_ = last_support_;
  best_score_ = last_score_;
  best_refit_ = std::move(refit.beta);
}

// Along an exponential tail, a gradient a hundred times smaller lies several logits further on.
void WideRefitScorer::examine(std::vector<PathFit>& path) const {
  if (best_refit_.size() == 0 || loss_.is_quadratic()) return;
  const EntrywisePenalty confined = confined_to(best_support_);
  SolverOptions tighter = options_;
  tighter.tolerance = std::max(tighter.tolerance / 100, 1e-15);
  PathSolver solver(loss_, confined, tighter);
  solver.move_to(best_refit_);
  solver.solve(confined);
  const double shift = max_abs(solver.by_columns()->design().product(solver.beta() - best_refit_));
  for (PathFit& fit : path) {
    if (fit.support == best_support_) fit.score.separated = shift > 1;
  }
}

}  // namespace mvb

#include "tuning/penalty_path.hpp"

#include <map>
#include <utility>

#include "tuning/nelder_mead.hpp"

namespace mvb {

PenaltyPath::PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options,
                         Scorer* scorer)
    : common_(&penalty), solver_(loss, penalty, options), scorer_(scorer) {
  start(*penalty.scaled(kHugePenalty));
  const bool concave = !SeparablePenalty(penalty).shape().is_convex();
  if (concave && !loss.is_quadratic()) search_.emplace(loss, solver_);
}

PenaltyPath::PenaltyPath(const Loss& loss, TermPenalty penalty, SolverOptions options,
                         Scorer* scorer)
    : by_term_(std::move(penalty)), solver_(loss, options), scorer_(scorer) {
  start(by_term_.at(Vector::Constant(loss.terms(), kInfinity)));
}

void PenaltyPath::start(const Penalty& largest) {
  solver_.solve(largest);
  null_gradient_ = solver_.gradient();
  null_loss_ = solver_.value();
}

double PenaltyPath::entry_penalty() const {
  return common_ ? mvb::entry_penalty(*common_, null_gradient_) : by_term_.entry(null_gradient_);
}

// The line through the last two solutions, which is the lasso's own path as far as the next knot.
Vector PenaltyPath::extrapolated(double lambda, Index steps) const {
  const double ahead = (lambda - last_) / (last_ - before_last_);
  if (before_last_ == kHugePenalty || !(ahead > 0 && ahead < 2 * steps)) return {};
  const Vector& beta = solver_.beta();
  if (beta == earlier_) return {};
  const auto line = beta.array() + ahead * (beta - earlier_).array();
  // A coefficient may cross zero while its group is far from it.
  const auto* curved = dynamic_cast<const CurvedPenalty*>(common_);
  if (!curved) return (line * beta.array() > 0).select(line, 0);
  Vector guess = (beta.array() != 0).select(line, 0);
  curved->stop_at_kinks(beta, guess);
  return guess;
}

std::vector<PathFit> PenaltyPath::fit_next(const Matrix& lambdas, Index first) {
  // Far from the last solution, each is worth having as the start of the next.
  const auto is_near = [&](Index k) { return last_ / 2 < lambdas(k) && lambdas(k) < 2 * last_; };
  std::vector<std::unique_ptr<Penalty>> penalties;
  std::vector<Posed> problems;
  for (Index k = first; k < std::min(first + solver_.breadth(), lambdas.cols()); ++k) {
    if (k > first && !(is_near(k - 1) && is_near(k))) break;
    penalties.push_back(common_ ? common_->scaled(lambdas(k))
                                : std::make_unique<EntrywisePenalty>(by_term_.at(lambdas.col(k))));
    problems.push_back(
        {penalties.back().get(), common_ ? extrapolated(lambdas(k), count(penalties)) : Vector()});
  }
  earlier_ = solver_.beta();
  std::vector<Solution> solutions = solver_.solve(problems);
  if (search_) search_->improve(*penalties[0], solutions[0]);

  std::vector<PathFit> fits;
  for (auto& [beta, value, report] : solutions) {
    fits.emplace_back(lambdas.col(first + count(fits)), beta, value, report);
    before_last_ = std::exchange(last_, fits.back().lambda[0]);
    if (fits.size() < solutions.size()) earlier_ = std::move(beta);
  }
  if (scorer_) scorer_->assess(fits, problems, solver_);
  return fits;
}

std::vector<PathFit> PenaltyPath::fit_each(const Matrix& lambdas, Patience patience,
                                           const Progress& progress) {
  constexpr double kLeastGrowth = 32;  // a smaller support counts as this large
  std::map<Index, PathFit> fits;
  Index best = 0;
  const auto visit = [&](Index k) {
    for (PathFit& next : fit_next(lambdas, k)) {
      const PathFit& fit = fits[k] = std::move(next);
      if (progress) progress(count(fits) - 1, scorer_ ? fit.score.total : fit.value);
      if (!improves(fits[best].score.total, fit.score.total)) best = k;
      ++k;
    }
    return k - 1;
  };
  Indices strides;
  for (Index k = 0, last = lambdas.cols() - 1; last >= 0; k = std::min(k + patience.stride, last)) {
    strides.push_back(k = visit(k));
    const double size = count(fits[best].nonzero), added = count(fits[k].nonzero) - size;
    const bool grown =
        patience.growth == 0 || added >= patience.growth * std::max(size, kLeastGrowth);
    if (k == last || (patience.penalties > 0 && k - best >= patience.penalties && grown)) break;
  }
  // A support between two others has no lower loss than the larger, nor a lower charge than the
  // smaller.
  while (patience.stride > 1 && count(strides) > 1) {
    const Index high = strides.back(), low = strides.end()[-2];
    const Score &above = fits[low].score, &below = fits[high].score;
    const double bound = std::min(above.total, below.total - below.charge + above.charge);
    if (high - low < 2 || improves(fits[best].score.total, bound)) {
      strides.pop_back();
    } else {
      visit(*strides.insert(strides.end() - 1, (low + high + 1) / 2));
    }
  }
  std::vector<PathFit> in_order;
  for (auto& entry : fits) in_order.push_back(std::move(entry.second));
  if (scorer_) scorer_->examine(in_order);
  return in_order;
}

PathFit PenaltyPath::refine(PathFit best, const Indices& axes, Index max_fits, double margin,
                            const Progress& progress) {
  if (!(best.lambda.minCoeff() > 0)) return best;
  const Vector origin = best.lambda;
  Index tried = 0;
  const auto objective = [&](const Vector& shift) {
    PathFit fit = fit_next(origin.array() * gather(shift, axes).array().exp(), 0)[0];
    const double score = fit.report.converged ? fit.score.total : kInfinity;
    const Index added = std::max<Index>(0, count(fit.support) - count(best.support));
    // A penalized fit's loss is known only to about the solver's tolerance.
    const bool shrinks_less = score == best.score.total && fit.value < best.value - 1e-6;
    if (improves(score + added * margin, best.score.total) || shrinks_less) best = std::move(fit);
    if (progress) progress(tried++, best.score.total);
    return score;
  };
  // A refit's score is constant between changes of support, so the simplex starts wide.
  const Vector zero = Vector::Zero(*std::max_element(axes.begin(), axes.end()) + 1);
  nelder_mead(objective, zero, best.score.total, {-1.0, 0.1, max_fits});
  return best;
}

}  // namespace mvb

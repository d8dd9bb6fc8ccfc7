#include "tuning/penalty_path.hpp"

#include <utility>

namespace mvb {

PenaltyPath::PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options)
    : penalty_(penalty), solver_(loss, penalty, options) {
  solver_.solve(*penalty_.scaled(kHugePenalty));
  null_gradient_ = solver_.gradient();
  null_loss_ = solver_.value();
  const bool concave = !SeparablePenalty(penalty).shape().is_convex();
  if (concave && !loss.is_quadratic()) search_.emplace(loss, solver_);
}

// The line through the last two solutions, which is the lasso's own path as far as the next knot.
Vector PenaltyPath::extrapolated(double lambda, Index steps) const {
  const double ahead = (lambda - last_) / (last_ - before_last_);
  if (before_last_ == kHugePenalty || !(ahead > 0 && ahead < 2 * steps)) return {};
  const Vector& beta = solver_.beta();
  if (beta == earlier_) return {};
  const auto line = beta.array() + ahead * (beta - earlier_).array();
  // A coefficient may cross zero while its group is far from it.
  const auto* curved = dynamic_cast<const CurvedPenalty*>(&penalty_);
  if (!curved) return (line * beta.array() > 0).select(line, 0);
  Vector guess = (beta.array() != 0).select(line, 0);
  curved->stop_at_kinks(beta, guess);
  return guess;
}

std::vector<PathPoint> PenaltyPath::solve_next(const Vector& lambdas, Index first) {
  // Far from the last solution, each is worth having as the start of the next.
  const auto is_near = [&](Index k) { return last_ / 2 < lambdas[k] && lambdas[k] < 2 * last_; };
  std::vector<std::unique_ptr<Penalty>> penalties;
  std::vector<Posed> problems;
  for (Index k = first; k < std::min(first + solver_.breadth(), lambdas.size()); ++k) {
    if (k > first && !(is_near(k - 1) && is_near(k))) break;
    penalties.push_back(penalty_.scaled(lambdas[k]));
    problems.push_back({penalties.back().get(), extrapolated(lambdas[k], count(penalties))});
  }
  earlier_ = solver_.beta();
  std::vector<Solution> solutions = solver_.solve(problems);
  if (search_) search_->improve(*penalties[0], solutions[0]);

  std::vector<PathPoint> points;
  for (Solution& solution : solutions) {
    before_last_ = std::exchange(last_, lambdas[first + count(points)]);
    Indices nonzero = nonzeros(solution.beta);
    Vector coefficients = gather(solution.beta, nonzero);
    points.push_back(
        {std::move(nonzero), std::move(coefficients), solution.value, solution.report});
    if (points.size() < solutions.size()) earlier_ = std::move(solution.beta);
  }
  return points;
}

std::vector<PathPoint> PenaltyPath::solve_each(const Vector& lambdas, const Progress& progress) {
  std::vector<PathPoint> points;
  while (count(points) < lambdas.size()) {
    for (PathPoint& point : solve_next(lambdas, count(points))) {
      if (progress) progress(count(points), point.value);
      points.push_back(std::move(point));
    }
  }
  return points;
}

}  // namespace mvb

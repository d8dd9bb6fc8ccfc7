#include "tuning/penalty_path.hpp"

#include <utility>

namespace mvb {

PenaltyPath::PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options)
    : penalty_(penalty), solver_(loss, penalty, options) {
  solve(kHugePenalty);
  null_gradient_ = solver_.gradient();
  null_loss_ = solver_.value();
  const bool concave = !SeparablePenalty(penalty).shape().is_convex();
  if (concave && !loss.is_quadratic()) search_.emplace(loss, solver_);
}

// The line through the last two solutions, which is the lasso's own path as far as the next knot.
Vector PenaltyPath::extrapolated(double lambda) const {
  const double ahead = (lambda - last_) / (last_ - before_last_);
  if (before_last_ == kHugePenalty || !(ahead > 0 && ahead < 2)) return {};
  const Vector& beta = solver_.beta();
  const Vector guess = beta + ahead * (beta - earlier_);
  return (guess.array() * beta.array() > 0).select(guess, 0);
}

PathPoint PenaltyPath::solve(double lambda) {
  const Vector guess = extrapolated(lambda);
  earlier_ = solver_.beta();
  before_last_ = std::exchange(last_, lambda);
  const std::unique_ptr<Penalty> penalty = penalty_.scaled(lambda);
  SolverReport report = solver_.solve(*penalty, guess);
  if (search_) search_->improve(*penalty, report);
  Indices nonzero = nonzeros(solver_.beta());
  Vector coefficients = gather(solver_.beta(), nonzero);
  return {std::move(nonzero), std::move(coefficients), solver_.value(), report};
}

std::vector<PathPoint> PenaltyPath::solve_each(const Vector& lambdas, const Progress& progress) {
  std::vector<PathPoint> points;
  for (double lambda : lambdas) {
    points.push_back(solve(lambda));
    if (progress) progress(count(points) - 1, points.back().value);
  }
  return points;
}

}  // namespace mvb

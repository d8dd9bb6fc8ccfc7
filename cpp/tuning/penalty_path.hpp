#pragma once

#include "tuning/subset_search.hpp"

namespace mvb {

struct PathPoint {
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0;
  SolverReport report;

  Vector beta(Index size) const {
    Vector whole = Vector::Zero(size);
    scatter(coefficients, nonzero, whole);
    return whole;
  }
};

// Solves loss + penalty.scaled(lambda) for a sequence of lambda, each from the last solution.
class PenaltyPath {
 public:
  PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options);

  // The smallest lambda that holds every penalized coefficient at zero.
  double entry_penalty() const { return mvb::entry_penalty(penalty_, null_gradient_); }
  // The loss there.
  double null_loss() const { return null_loss_; }

  // For the `first` lambda, and as many after it as are best solved together.
  std::vector<PathPoint> solve_next(const Vector& lambdas, Index first);
  std::vector<PathPoint> solve_each(const Vector& lambdas, const Progress& progress);
  const PathSolver& solver() const { return solver_; }
  Index size() const { return null_gradient_.size(); }
  double largest_eigenvalue() { return solver_.largest_eigenvalue(); }

 private:
  Vector extrapolated(double lambda, Index steps) const;

  const Penalty& penalty_;
  PathSolver solver_;
  std::optional<SubsetSearch> search_;
  double last_ = kHugePenalty, before_last_ = kHugePenalty;  // lambda
  Vector earlier_;                                           // the solution before the last
  Vector null_gradient_;
  double null_loss_;
};

}  // namespace mvb

#pragma once

#include "tuning/subset_search.hpp"

namespace mvb {

struct PathPoint {
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0;
  SolverReport report;
};

// Solves loss + penalty.scaled(lambda) for a sequence of lambda, each from the last solution.
class PenaltyPath {
 public:
  PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options);

  // The smallest lambda that holds every penalized coefficient at zero.
  double entry_penalty() const { return mvb::entry_penalty(penalty_, null_gradient_); }
  // The loss there.
  double null_loss() const { return null_loss_; }

  PathPoint solve(double lambda);
  std::vector<PathPoint> solve_each(const Vector& lambdas, const Progress& progress);
  const PathSolver& solver() const { return solver_; }
  Index size() const { return null_gradient_.size(); }
  double largest_eigenvalue() { return solver_.largest_eigenvalue(); }

 private:
  Vector extrapolated(double lambda) const;

  const Penalty& penalty_;
  PathSolver solver_;
  std::optional<SubsetSearch> search_;
  double last_ = kHugePenalty, before_last_ = kHugePenalty;  // lambda
  Vector earlier_;                                           // the solution before the last
  Vector null_gradient_;
  double null_loss_;
};

}  // namespace mvb

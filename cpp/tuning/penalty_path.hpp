#pragma once

#include "solver/proximal_newton.hpp"

namespace mvb {

struct PathPoint {
  Indices nonzero;
  Vector coefficients;  // of those
  double value = 0;
  SolverReport report;
};

// Solves loss + penalty.scaled(lambda) for a sequence of lambda, each from the last solution.
// BCR solves an entry-wise penalty, and OEM any other.
class PenaltyPath {
 public:
  PenaltyPath(const Loss& loss, const Penalty& penalty, SolverOptions options);

  // The smallest lambda that holds every penalized coefficient at zero.
  double entry_penalty() const { return mvb::entry_penalty(penalty_, null_gradient_); }
  // The loss there.
  double null_loss() const { return null_loss_; }

  PathPoint solve(double lambda);
  std::vector<PathPoint> solve_each(const Vector& lambdas, const Progress& progress);
  const ProximalNewton& solver() const { return solver_; }

 private:
  const Penalty& penalty_;
  ProximalNewton solver_;
  Vector null_gradient_;
  double null_loss_;
};

}  // namespace mvb

#pragma once

#include "loss/column_loss.hpp"
#include "solver/proximal_newton.hpp"
#include "solver/sweeps.hpp"

namespace mvb {

// A penalty to solve for, and a start to take if it is better than the last solution.
struct Posed {
  const Penalty* penalty;
  Vector guess;  // may be empty
};

struct Solution {
  Vector beta;
  double value = 0;  // of the loss
  SolverReport report;
};

// ProximalNewton without a Hessian, for many non-zero coefficients of one natural parameter.
// Sweeps solve each quadratic model, and the exact gradient of all coefficients judges the result.
// Up to kAbreast penalties are solved side by side, on one working set and one set of weights.
// Every penalty given to one solver must be separable into the same blocks.
class CoordinateDescent {
 public:
  CoordinateDescent(const ColumnLoss& loss, SolverOptions options);

  // The penalties must outlast the calls of `solve`.
  void pose(const std::vector<Posed>& problems);
  // Returns whether all have converged. Pauses after `budget` nanoseconds or so of sweeps, which
  // are counted and not timed.
  bool solve(double budget);
  void move_to(Vector beta);

  Solution solution(Index k) const { return {fits_[k].beta, fits_[k].rows.value, fits_[k].report}; }
  // Of the last penalty.
  const Vector& beta() const { return fits_.back().beta; }
  double value() const { return fits_.back().rows.value; }

  double largest_eigenvalue() const { return held_.largest_eigenvalue(); }
  // The cost of the last `solve`, of one pass over its columns, and of one column, in the units of
  // a budget.
  double spent() const { return spent_; }
  double sweep_cost() const { return held_.cost(1); }
  double column_cost() const { return held_.cost(1) / std::max<Index>(held_.size(), 1); }

 private:
  struct Fit {
    const Penalty* penalty = nullptr;
    Vector beta, gradient, violations;
    ColumnLoss::RowDerivatives rows;
    double objective = 0;
    SolverReport report;
  };

  // These act on the fits that are open.
  Several residuals() const;
  Index move_where_lower(std::vector<Vector> betas);
  void differentiate(bool everywhere);
  double close_converged();
  bool choose_working_set();
  void update_weights(bool slow);
  Index sweep(std::vector<Vector>& betas, double tolerance, Index max_sweeps);

  const ColumnLoss& loss_;
  SolverOptions options_;
  HeldBlocks held_;
  Sweeps<1> alone_{held_};
  Sweeps<kAbreast> abreast_{held_};
  std::vector<Fit> fits_;
  std::vector<Fit*> open_;  // those yet to converge
  Indices working_;
  Vector weights_;         // of the sweeps
  double least_variance_;  // raised while the model's minimum lies where the model fails
  bool gradient_is_whole_ = false;
  Index sets_ = 0;  // chosen for these penalties
  double spent_ = 0;
};

}  // namespace mvb

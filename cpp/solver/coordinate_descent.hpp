#pragma once

#include "loss/column_loss.hpp"
#include "solver/proximal_newton.hpp"
#include "solver/sweeps.hpp"

namespace mvb {

// ProximalNewton without a Hessian, for many non-zero coefficients of one natural parameter.
// Sweeps solve each quadratic model, and the exact gradient of all coefficients judges the result.
// Every penalty given to one solver must be separable into the same blocks.
class CoordinateDescent {
 public:
  CoordinateDescent(const ColumnLoss& loss, SolverOptions options);

  // Starts from `guess` if that is better, and not empty. Gives up after `budget` nanoseconds or so
  // of sweeps, which are counted and not timed.
  SolverReport solve(const Penalty& penalty, const Vector& guess, double budget = kInfinity);
  void move_to(Vector beta);

  const Vector& beta() const { return beta_; }
  double value() const { return rows_.value; }
  double largest_eigenvalue() { return sweeps_.largest_eigenvalue(); }
  // The cost of the last solution, of one pass over its columns, and of one column, in the units of
  // a budget.
  double spent() const { return spent_; }
  double sweep_cost() const { return sweeps_.cost(); }
  double column_cost() const { return sweeps_.cost() / std::max<Index>(sweeps_.size(), 1); }

 private:
  bool move_if_lower(const Penalty& penalty, Vector beta);
  void differentiate(bool everywhere);
  bool choose_working_set(const Penalty& penalty, const Vector& violation);
  void update_weights(bool slow);

  const ColumnLoss& loss_;
  SolverOptions options_;
  Sweeps sweeps_;
  Indices working_;
  Vector beta_, gradient_;
  ColumnLoss::RowDerivatives rows_;
  Vector weights_;         // of the sweeps
  double least_variance_;  // raised while the model's minimum lies where the model fails
  bool gradient_is_whole_ = false;
  Index sets_ = 0;  // chosen for this penalty
  double spent_ = 0;
};

}  // namespace mvb

#pragma once

#include "loss/loss.hpp"
#include "solver/model_solver.hpp"

namespace mvb {

// Screening saves less than it costs up to this many coefficients.
inline constexpr Index kSmallProblem = 160;

struct SolverOptions {
  double tolerance = 1e-8;     // on the violation of stationarity, over all coefficients
  Index max_iterations = 200;  // quadratic models per penalty
  Index max_steps = 1000;      // per model
};

struct SolverReport {
  Index iterations = 0, steps = 0;
  bool converged = false;
};

// Minimizes loss + penalty through quadratic models on a screened working set. The solution, the
// set and the Hessian carry over from one penalty to the next, and the Hessian is corrected by
// BFGS updates for as long as that is cheaper than computing it again.
class ProximalNewton {
 public:
  ProximalNewton(const Loss& loss, std::unique_ptr<ModelSolver> model, SolverOptions options);
  // From `start`, which is zero outside the `working` set, with any approximate Hessian on that.
  ProximalNewton(const Loss& loss, std::unique_ptr<ModelSolver> model, SolverOptions options,
                 Vector start, Indices working, Matrix hessian);

  SolverReport solve(const Penalty& penalty);
  // Sets the start of the next solution.
  void move_to(Vector beta);
  void refresh_hessian();
  // The exact one, on a new working set that holds the support.
  void take_hessian(Indices working, Matrix hessian);

  const Vector& beta() const { return beta_; }
  double value() const { return value_; }
  // Of the loss, for every coefficient. A loss that screens overstates it outside the working set.
  const Vector& gradient() const { return gradient_; }
  const Matrix& hessian() const { return model_->hessian(); }
  // The model's Hessian on an ascending set; empty unless that lies within the working set.
  Matrix curvature(const Indices& set) const;

 private:
  void evaluate(const Vector& beta, bool everywhere);
  void choose_working_set(const Penalty& penalty, const Vector& violation);
  void exchange_columns(const Penalty& penalty, Index room);
  bool take_step(const Penalty& penalty, double violation, SolverReport& report);
  void learn(const Vector& step, const Vector& change);

  const Loss& loss_;
  std::unique_ptr<ModelSolver> model_;
  SolverOptions options_;
  Indices working_;
  Vector beta_, gradient_;
  double value_ = 0;
  Index sets_ = 0;  // chosen for this penalty
  bool screened_, gradient_is_whole_ = false, hessian_is_exact_ = false;
};

}  // namespace mvb

#pragma once

#include "design/wide_design.hpp"
#include "solver/coordinate_descent.hpp"

namespace mvb {

// Chooses the algorithm from the problem's shape. Sparse and wide problems of one natural parameter
// start with coordinate descent, and pass to proximal Newton once correlation has cost more sweeps
// than a Hessian is worth. All others start there: BCR for an entry-wise penalty, or else OEM.
// The choice rests on counts, never on a clock, so results repeat exactly.
class PathSolver {
 public:
  // `penalty` is of the kind that will be solved for.
  PathSolver(const Loss& loss, const Penalty& penalty, SolverOptions options);
  // For entry-wise penalties in no order: BCR alone, which renews its Hessian only when it must.
  PathSolver(const Loss& loss, SolverOptions options);

  // How many penalties are best solved together. A concave one needs the last as its start.
  Index breadth() const { return descent_ && convex_ ? kAbreast : 1; }
  // For no more than that many. The solver stays at the last solution.
  std::vector<Solution> solve(const std::vector<Posed>& problems);
  SolverReport solve(const Penalty& penalty) { return solve({{&penalty, {}}})[0].report; }
  void move_to(const Vector& beta);
  // That of the loss at the solution, on a set that holds its support, to spare computing another.
  void offer_hessian(const Indices& set, const Matrix& hessian);

  const Vector& beta() const { return descent_ ? descent_->beta() : newton_->beta(); }
  double value() const { return descent_ ? descent_->value() : newton_->value(); }
  // Of the loss, for every coefficient.
  Vector gradient() const;
  // As in ProximalNewton, or empty.
  Matrix curvature(const Indices& set) const {
    return newton_ ? newton_->curvature(set) : Matrix();
  }
  // The loss, if it is read by columns.
  const ColumnLoss* by_columns() const { return dynamic_cast<const ColumnLoss*>(loss_); }
  // An estimate, for the last Hessian.
  double largest_eigenvalue();

 private:
  struct NewtonCost {
    double start, each;  // of the first Hessian, and of a penalty after that
  };
  NewtonCost newton_cost() const;
  void start_newton();
  bool solve_by_descent(Index penalties);
  SolverReport solve_by_newton(const Penalty& penalty);

  SolverOptions options_;
  bool entrywise_ = true, ridged_ = false, convex_ = true, in_order_ = true;
  std::optional<WideDesign> wide_design_;
  std::optional<ColumnLoss> wide_loss_;
  const Loss* loss_;
  std::optional<CoordinateDescent> descent_;
  std::optional<ProximalNewton> newton_;
  double regret_ = 0;       // what the sweeps have lately cost beyond Newton's method
  Index extra_passes_ = 0;  // beyond one for each penalty, since the Hessian was renewed
};

}  // namespace mvb

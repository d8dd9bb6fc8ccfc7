#pragma once

#include "linalg/cholesky.hpp"
#include "solver/model_solver.hpp"

namespace mvb {

// Orthogonalizing EM (Dai 2012, section 4.3): thresholded steps of length 1/d, which move all
// coefficients at once. Momentum speeds them, and Newton steps on the non-zero set finish.
class Oem final : public ModelSolver {
 public:
  // `penalty` must be a CurvedPenalty.
  Index minimize(const Penalty& penalty, Vector& x, Vector gradient, double tolerance,
                 Index max_steps) override;
  void reset(Matrix hessian) override;

 private:
  struct Point {
    Vector x, gradient;
  };
  struct Direction {
    Vector step;
    bool cautious;  // for leaving out some of the penalty's concavity
  };
  struct NewtonStep {
    double length;  // as a share of the direction
    bool blocked;   // cut short by a kink, so that fewer coefficients remain
  };
  Point thresholded_step(const Penalty& penalty, const Point& from, const Vector& around);
  void factor(Matrix curvature);
  Direction newton_direction(const CurvedPenalty& penalty, const Point& point);
  NewtonStep newton_step(const CurvedPenalty& penalty, Point& point);

  double d_ = 1;           // raised until it bounds the curvature along every step taken
  double bearable_ = 0.5;  // the share of the concavity that last left the Hessian definite
  Matrix factored_;
  Cholesky factor_;
};

double largest_eigenvalue(const Matrix& symmetric);

}  // namespace mvb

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
  Point thresholded_step(const Penalty& penalty, const Point& from, const Vector& around);
  void factor(Matrix curvature);
  // Returns the length of the step taken, as a share of Newton's.
  double newton_step(const CurvedPenalty& penalty, Point& point);

  double d_ = 1;  // raised until it bounds the curvature along every step taken
  Matrix factored_;
  Cholesky factor_;
};

double largest_eigenvalue(const Matrix& symmetric);

}  // namespace mvb

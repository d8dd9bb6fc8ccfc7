#pragma once

#include "penalty/penalty.hpp"

namespace mvb {

// Minimizes a penalized quadratic model of the loss on a working set, and owns its Hessian.
class ModelSolver {
 public:
  virtual ~ModelSolver() = default;

  // From x, where the model has this gradient, until no violation exceeds the tolerance.
  // Returns the steps taken.
  virtual Index minimize(const Penalty& penalty, Vector& x, Vector gradient, double tolerance,
                         Index max_steps) = 0;

  const Matrix& hessian() const { return hessian_; }
  virtual void reset(Matrix hessian) { hessian_ = std::move(hessian); }
  // Takes a Hessian whose leading block is the present one.
  virtual void extend(Matrix hessian) { reset(std::move(hessian)); }
  // Gives new columns, and rows, to positions whose coefficients are zero.
  void replace(const Indices& positions, const Matrix& columns);
  // hessian += added added' - removed removed'
  virtual void update(const Vector& added, const Vector& removed);

 private:
  Matrix hessian_;
};

}  // namespace mvb

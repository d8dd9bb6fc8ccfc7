#pragma once

#include "linalg/cholesky.hpp"
#include "penalty/entrywise.hpp"
#include "solver/model_solver.hpp"

namespace mvb {

// Block-coordinate relaxation for the lasso and the elastic net (Dai 2012, section 2.3).
// First-order steps find the non-zero set; Newton steps on that set, cut short where a sign would
// change, finish. The set's Cholesky factor is kept from one call to the next.
class Bcr final : public ModelSolver {
 public:
  // `penalty` must be an EntrywisePenalty.
  Index minimize(const Penalty& penalty, Vector& x, Vector gradient, double tolerance,
                 Index max_steps) override;

  void reset(Matrix hessian) override;
  void extend(Matrix hessian) override { ModelSolver::reset(std::move(hessian)); }
  void update(const Vector& added, const Vector& removed) override;

 private:
  void first_order_steps(const EntrywisePenalty& penalty, Vector& x, Vector& gradient,
                         double tolerance) const;
  void newton_steps(const EntrywisePenalty& penalty, Vector& x, const Vector& gradient);
  void factor_nonzeros(const EntrywisePenalty& penalty, const Vector& x);
  void drop(Index position);

  Cholesky factor_;
  Indices factored_;  // the coordinates of the factor, in its order
  Vector ridge_;      // as included in the factor
};

}  // namespace mvb

#pragma once

#include "loss/dense_loss.hpp"
#include "mixed/random_effects.hpp"

namespace mvb {

// The mean negative log-likelihood with the random effects integrated out. The coefficients are
// those of `fixed`, and then the entries of L.
class MixedLoss final : public Loss {
 public:
  // `fixed` must have a BernoulliFamily.
  MixedLoss(const DenseLoss& fixed, RandomEffects random, Quadrature quadrature)
      : Loss(fixed.size() + count(random.entries), 1, fixed.observations()),
        fixed_(fixed),
        random_(std::move(random)),
        quadrature_(std::move(quadrature)),
        modes_(Matrix::Zero(random_.dimension(), random_.groups())) {}

  // The gradient is analytic. The Hessian is its finite difference, shifted to be positive
  // definite.
  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  bool is_convex() const override { return false; }
  // The columns in `set` of the Hessian as it is.
  Matrix hessian_columns(const Vector& beta, const Indices& set) const;
  // The gradient, and the sum of the groups' gradients' outer products over the observations.
  std::pair<Vector, Matrix> scores(const Vector& beta) const;

  // Each group's conditional mode of b, and its conditional covariance matrix.
  std::pair<Matrix, std::vector<Matrix>> effects(const Vector& beta) const;

 private:
  // The outer products take the place of the Hessian.
  Evaluation integrate(const Vector& beta, bool with_products = false) const;
  Matrix factor(const Vector& beta) const;

  const DenseLoss& fixed_;
  RandomEffects random_;
  Quadrature quadrature_;
  mutable Matrix modes_;  // of u, from the last evaluation
  // The last Hessian, which costs an evaluation for each column.
  mutable struct {
    Vector beta;
    Indices set;
    Matrix columns;
  } known_;
};

}  // namespace mvb

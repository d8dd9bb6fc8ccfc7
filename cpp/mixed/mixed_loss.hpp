#pragma once

#include "loss/dense_loss.hpp"

namespace mvb {

// The random part of a mixed model, for rows that are sorted by group. Each of `terms` has its own
// effects b = L u on the columns of z, with L lower triangular and u standard normal.
struct RandomEffects {
  Matrix z;
  Indices terms;
  Indices starts;  // the first row of each group, and the end
  // Quadrature for a standard normal vector, one node per column. The origin alone is Laplace.
  Matrix nodes;
  Vector node_weights;

  Index groups() const { return count(starts) - 1; }
  Index dimension() const { return count(terms) * z.cols(); }
  Index parameters() const { return count(terms) * pair_count(z.cols()); }
};

// The mean negative log-likelihood with the random effects integrated out. The coefficients are
// those of `fixed`, and then the lower triangle of each term's L, row by row.
class MixedLoss final : public Loss {
 public:
  // `fixed` must have a BernoulliFamily.
  MixedLoss(const DenseLoss& fixed, RandomEffects random)
      : Loss(fixed.size() + random.parameters(), 1, fixed.observations()),
        fixed_(fixed),
        random_(std::move(random)),
        modes_(Matrix::Zero(random_.dimension(), random_.groups())) {}

  // The gradient is analytic. The Hessian is its finite difference, shifted to be positive
  // definite.
  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  bool is_convex() const override { return false; }
  Matrix unshifted_hessian(const Vector& beta, const Indices& set) const;

  // Each group's conditional mode of b, and its conditional covariance matrix.
  std::pair<Matrix, std::vector<Matrix>> effects(const Vector& beta) const;

 private:
  Evaluation integrate(const Vector& beta) const;
  Matrix factor(const Vector& beta) const;

  const DenseLoss& fixed_;
  RandomEffects random_;
  mutable Matrix modes_;  // of u, from the last evaluation
};

}  // namespace mvb

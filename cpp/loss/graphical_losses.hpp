#pragma once

// Composite likelihoods of graphical models, with first derivatives only. The coefficients are one
// per node, and then one for each pair j < k, with j running fastest.

#include "loss/loss.hpp"

namespace mvb {

// Ising and Potts models. `conditionals` regresses each node on a constant and all nodes; this
// ties its slopes into a symmetric matrix with a zero diagonal.
class SymmetricLoss final : public Loss {
 public:
  explicit SymmetricLoss(const Loss& conditionals)
      : Loss(pair_count(conditionals.terms()), 1, conditionals.observations()),
        conditionals_(conditionals) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;

 private:
  const Loss& conditionals_;
};

// The sum over j of t_j' S t_j / (2 t_jj) - log(t_jj) / 2, for the columns t_j of a precision
// matrix.
class PrecisionLoss final : public Loss {
 public:
  explicit PrecisionLoss(Matrix covariance)
      : Loss(pair_count(covariance.rows()), 1, 1), covariance_(std::move(covariance)) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;

 private:
  Matrix covariance_;
};

}  // namespace mvb

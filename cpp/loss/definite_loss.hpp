#pragma once

#include "linalg/cholesky.hpp"
#include "loss/loss.hpp"

namespace mvb {

// Raises the diagonal of a Hessian that is not positive definite. Shifting twice as far as needed
// keeps the step moderate.
inline void make_definite(Matrix& hessian, double observations, double least_shift = 1e-6) {
  const Vector scale = hessian.diagonal().cwiseAbs().cwiseMax(1e-6 / observations);
  const auto definite = [&](double shift) {
    Matrix shifted = hessian;
    shifted.diagonal() += shift * scale;
    return Cholesky(shifted).dropped().empty();
  };
  double shift = 0;
  while (!definite(shift) && shift < 1e6) shift = std::max(2 * shift, least_shift);
  hessian.diagonal() += 2 * shift * scale;
}

// A loss that need not be convex, as the solvers must see it.
class DefiniteLoss final : public Loss {
 public:
  explicit DefiniteLoss(const Loss& loss)
      : Loss(loss.columns(), loss.terms(), loss.observations()), loss_(loss) {}
  explicit DefiniteLoss(std::unique_ptr<Loss> loss) : DefiniteLoss(*loss) {
    owned_ = std::move(loss);
  }

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    Evaluation at = loss_.evaluate(beta, request);
    if (request.hessian) make_definite(at.hessian, observations(), 1e-8);
    return at;
  }
  Border border(const Vector& beta, const Indices& inside,
                const Indices& candidates) const override {
    return loss_.border(beta, inside, candidates);
  }
  std::unique_ptr<Loss> subsample(Index rows) const override {
    auto sample = loss_.subsample(rows);
    return sample ? std::make_unique<DefiniteLoss>(std::move(sample)) : nullptr;
  }
  bool is_convex() const override { return false; }
  bool is_sparse() const override { return loss_.is_sparse(); }
  bool is_remote() const override { return loss_.is_remote(); }

 private:
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return loss_.column_products(left, right);
  }

  const Loss& loss_;
  std::unique_ptr<Loss> owned_;
};

}  // namespace mvb

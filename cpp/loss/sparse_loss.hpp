#pragma once

#include "linalg/sparse_design.hpp"
#include "loss/family.hpp"
#include "loss/loss.hpp"

namespace mvb {

// DenseLoss for a sparse design and a family with one natural parameter.
class SparseLoss final : public Loss {
 public:
  SparseLoss(const SparseDesign& design, const Family& family, const double* weights,
             double observations)
      : Loss(design.cols(), 1, observations), design_(design), family_(family), weights_(weights) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  bool is_quadratic() const override { return family_.is_quadratic(); }

 private:
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    const Eigen::Map<const Vector> weights(weights_, design_.rows());
    return design_.gram(left, right, weights / observations());
  }

  const SparseDesign& design_;
  const Family& family_;
  const double* weights_;
};

}  // namespace mvb

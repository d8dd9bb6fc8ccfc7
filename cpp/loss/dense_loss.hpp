#pragma once

#include "design/dense_design.hpp"
#include "loss/evaluation_plan.hpp"

namespace mvb {

// The mean negative log-likelihood of a family whose natural parameters are linear in the design.
// Sums are divided by `observations`, which for one chunk of the data is the weight of all chunks.
class DenseLoss final : public Loss {
 public:
  DenseLoss(const DenseDesign& design, const Family& family, const double* weights,
            double observations, Index block_step = 1)
      : Loss(design.cols(), family.terms(), observations),
        design_(design),
        family_(family),
        weights_(weights),
        block_step_(block_step) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  Border border(const Vector& beta, const Indices& inside,
                const Indices& candidates) const override;
  bool is_quadratic() const override { return family_.is_quadratic(); }
  std::unique_ptr<Loss> subsample(Index rows) const override;

  const DenseDesign& design() const { return design_; }
  const Family& family() const { return family_; }
  const double* weights() const { return weights_; }

 private:
  Evaluation sum(const EvaluationPlan& plan) const;
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return design_.gram(left, right, weights_) / observations();
  }

  const DenseDesign& design_;
  const Family& family_;
  const double* weights_;
  Index block_step_;  // a subsample visits every block_step-th block
};

}  // namespace mvb

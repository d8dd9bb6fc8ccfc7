#pragma once

#include "design/column_design.hpp"
#include "loss/family.hpp"
#include "loss/loss.hpp"

namespace mvb {

// DenseLoss for a design that is read by columns, and a family with one natural parameter.
// A request for both the whole gradient and a set is screened outside that set.
class ColumnLoss final : public Loss {
 public:
  // The derivatives of the loss with respect to each row's natural parameter.
  struct RowDerivatives {
    double value = 0, response_product = 0;
    Vector first, second;
  };

  ColumnLoss(const ColumnDesign& design, const Family& family, const double* weights,
             double observations)
      : Loss(design.cols(), 1, observations), design_(design), family_(family), weights_(weights) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  bool is_quadratic() const override { return family_.is_quadratic(); }

  // At these natural parameters.
  RowDerivatives by_row(Vector parameters, bool second, bool response_product = false) const;
  const ColumnDesign& design() const { return design_; }
  // Each row's share of the loss.
  Vector shares() const {
    return Eigen::Map<const Vector>(weights_, design_.rows()) / observations();
  }

 private:
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return design_.gram(left, right, shares());
  }

  const ColumnDesign& design_;
  const Family& family_;
  const double* weights_;
};

}  // namespace mvb

#pragma once

#include "design/column_design.hpp"
#include "loss/residuals.hpp"

namespace mvb {

// DenseLoss for a design that is read by whole columns, so that a sparse one costs as its
// non-zeros. With one term, a request for both the whole gradient and a set is screened outside
// that set.
class ColumnLoss final : public Loss {
 public:
  // The derivatives of the loss with respect to each row's natural parameter.
  struct RowDerivatives {
    double value = 0, response_product = 0;
    Vector first, second;
  };

  ColumnLoss(const ColumnDesign& design, const Family& family, const double* weights,
             double observations)
      : Loss(design.cols(), family.terms(), observations),
        design_(design),
        family_(family),
        weights_(weights) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  Border border(const Vector& beta, const Indices& inside,
                const Indices& candidates) const override;
  bool is_sparse() const override { return terms() > 1; }
  bool is_quadratic() const override { return family_.is_quadratic(); }

  // At these natural parameters of a single term.
  RowDerivatives by_row(Vector parameters, bool second, bool response_product = false) const;
  const ColumnDesign& design() const { return design_; }
  // Each row's share of the loss.
  Vector shares() const {
    return Eigen::Map<const Vector>(weights_, design_.rows()) / observations();
  }

 private:
  LinkTable link(const Vector& beta) const;
  Evaluation pass(const LinkTable& link, const Request& request, const Indices& terms,
                  const TermPairs& pairs, Matrix& by_row) const {
    return differentiate_rows(family_, link, weights_, 1 / observations(), request, terms, pairs,
                              by_row);
  }
  Evaluation evaluate_terms(const Vector& beta, const Request& request) const;
  Matrix hessian(const LinkTable& link, const Indices& left, const Indices& right) const;
  Matrix column_gram(const Indices& left, const Indices& right) const override {
    return design_.gram(left, right, shares());
  }

  const ColumnDesign& design_;
  const Family& family_;
  const double* weights_;
};

}  // namespace mvb

#pragma once

#include "design/column_design.hpp"
#include "loss/family.hpp"
#include "loss/loss.hpp"

namespace mvb {

// DenseLoss for a sparse design and a family of several terms. The natural parameters and their
// derivatives are held for all rows, so that the design can be read by columns.
class SparseTermsLoss final : public Loss {
 public:
  SparseTermsLoss(const ColumnDesign& design, const Family& family, const double* weights,
                  double observations)
      : Loss(design.cols(), family.terms(), observations),
        design_(design),
        family_(family),
        weights_(weights) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override;
  Border border(const Vector& beta, const Indices& inside,
                const Indices& candidates) const override;
  bool is_sparse() const override { return true; }

 private:
  struct Link;
  struct TermColumns;
  using TermPairs = std::vector<std::pair<Index, Index>>;

  Link link(const Vector& beta) const;
  std::vector<TermColumns> by_term(const Indices& set) const;
  // One pass over the rows. It fills a column with the residuals of each of `terms`, and then one
  // with the covariances of each of `pairs`.
  Evaluation pass(const Link& link, const Request& request, const Indices& terms,
                  const TermPairs& pairs, Matrix& by_row) const;
  Matrix hessian(const Link& link, const Indices& left, const Indices& right) const;
  Matrix column_gram(const Indices& left, const Indices& right) const override;

  const ColumnDesign& design_;
  const Family& family_;
  const double* weights_;
};

}  // namespace mvb

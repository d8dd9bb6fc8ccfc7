#pragma once

#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

// Summaries of the multivariate Bernoulli distribution of each row of `link`, which has one
// column of natural parameters per term. Results are written row by row.
class Prediction {
 public:
  // Unless `known` is null, row i is conditioned on the outcomes known[i] having `values[i]`.
  Prediction(MatrixView link, int outcomes, Masks terms, const Mask* known, const Mask* values)
      : link_(link),
        outcomes_(outcomes),
        terms_(std::move(terms)),
        known_(known),
        values_(values) {}

  Index rows() const { return link_.rows; }
  Index cells() const { return Index{1} << outcomes_; }

  void joint(double* out) const;
  void moments(const Masks& sets, double* out) const;
  void most_probable(Mask* out) const;
  // Inverts each row's distribution function at its uniform variate.
  void sample(const double* uniforms, Mask* out) const;

 private:
  // Calls visit(rows, table, length) with the probability of cell c and row i at [c*length + i].
  void for_each_block(const std::function<void(const RowBlock&, double*, Index)>& visit) const;

  MatrixView link_;
  int outcomes_;
  Masks terms_;
  const Mask* known_;
  const Mask* values_;
};

}  // namespace mvb

#pragma once

#include "distribution/cell_table.hpp"
#include "loss/dense_loss.hpp"
#include "mixed/random_effects.hpp"

namespace mvb {

// The negative log-likelihood of one group's rows given its effects b, vectorized across the rows.
// A matrix "by row" has a column for each term.
class GroupRows {
 public:
  struct Local {
    double value;
    Vector gradient;
    Matrix hessian;  // C
  };

  GroupRows(const DenseLoss& fixed, const RandomEffects& random, const Vector& beta);

  void select(Index group);
  RowBlock group() const { return group_; }
  // By row, the fixed part of the natural parameters.
  const Matrix& offsets() const { return offsets_; }

  // Derivatives are in b. The next three functions refer to the last such point.
  Local at(Vector b);
  const Matrix& residuals() const { return residuals_; }
  // By row, the derivative of trace(spread * C) in the natural parameters.
  Matrix skewness(const Matrix& spread);
  // By row, the change in the residuals when b moves by `shift`.
  Matrix response(const Vector& shift);

  Vector crossed_with_z(const Matrix& by_row) const;
  void add_crossed_with_x(const Matrix& by_row, double* sums);

 private:
  using Array = Eigen::Map<Eigen::ArrayXd>;
  using ConstArray = Eigen::Map<const Eigen::ArrayXd>;

  // Sets the table to the block at `first` within the group, and returns its loss.
  double load(Index first);
  void read_moments(Index from, Index to);
  // By row, the covariance of each term with a sum of multiples of the first `sets` sets. `fill`
  // writes a block's multiples.
  template <class Fill>
  Matrix covariances(Index sets, const Fill& fill);
  ConstArray z(Index column) const { return {&random_.z(rows_.first, column), rows_.size}; }
  ConstArray weights() const { return {fixed_.weights() + rows_.first, rows_.size}; }

  const DenseLoss& fixed_;
  const BernoulliFamily& family_;
  const RandomEffects& random_;
  const Vector& beta_;
  Index height_;
  DenseDesign::Reader reader_;
  CellTable table_;

  // The sets of outcomes whose moments are needed: the random terms, their unions in pairs up to
  // `pairs_`, the other terms up to `second_order_`, and the unions of a pair and a term.
  Masks sets_;
  Index pairs_, second_order_;
  Indices of_pair_, of_term_, of_triple_;  // positions among the sets
  Columns moments_;

  Panel panel_;
  double* loss_;
  std::vector<double*> scratch_, multiples_;  // by set
  // With w the weights: w z z' by pair of columns; mean z, w mean z and a spare by effect.
  std::vector<double*> squares_, means_, weighted_means_, spare_;

  RowBlock group_{}, rows_{};
  Matrix offsets_, residuals_;
  Vector b_;
};

}  // namespace mvb

#pragma once

#include "mixed/group_rows.hpp"

namespace mvb {

// The negative log-likelihood of a group's rows at many values of its effects. It is vectorized
// across those values, since a group may have only two rows.
class GroupNodes {
 public:
  GroupNodes(const DenseLoss& fixed, const RandomEffects& random, const GroupRows& rows);

  // The most values to evaluate at once for the selected group.
  Index capacity() const;
  // Sets `losses` and `gradients`, which like `effects` have a row for each value.
  void evaluate(const Matrix& effects);
  // By row, the sum over those values of their shares times the residuals.
  Matrix residuals(const Vector& shares) const;

  Vector losses;
  Matrix gradients;

 private:
  bool observed(Index row, Mask term) const { return (family_.observed()[row] & term) == term; }

  const double* weights_;
  const BernoulliFamily& family_;
  const RandomEffects& random_;
  const GroupRows& rows_;
  Index height_;
  CellTable table_;
  Panel scratch_;
  Matrix means_;  // a column for each term and row
};

}  // namespace mvb

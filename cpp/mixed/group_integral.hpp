#pragma once

#include "distribution/cell_table.hpp"
#include "mixed/mixed_loss.hpp"

namespace mvb {

// One thread's workspace for the marginal likelihood of a group at given parameters.
//
// With b = L u, let h(u) be the group's negative log-likelihood plus |u|^2 / 2, u^ its minimizer,
// and M = I + L'CL its Hessian there. Quadrature takes h at u^ + Rz, where RR' is the inverse of M,
// and the group's loss is log det M / 2 - log sum of weight(z) exp(|z|^2 / 2 - h).
class GroupIntegral {
 public:
  GroupIntegral(const DenseLoss& fixed, const RandomEffects& random, const Vector& beta,
                const Matrix& factor);

  // Moves `mode` to u^ by Newton's method.
  void find_mode(Index group, Eigen::Ref<Vector> mode);
  // After `find_mode`: the inverse of M.
  Matrix mode_covariance() const { return root_ * root_.transpose(); }
  // After `find_mode`: adds the group's loss and its derivatives to the sums.
  void integrate();

  double value = 0;
  Matrix beta_gradient, factor_gradient;

 private:
  using Array = Eigen::Map<const Eigen::ArrayXd>;
  // The negative log-likelihood at some b, with its derivatives in b.
  struct Local {
    double value;
    Vector gradient;
    Matrix hessian;
  };

  // Sets the table to each block of the group in turn; `at` counts rows within the group.
  template <class Visit>
  double for_each_block(const Vector& b, const Visit& visit);
  Local local(const Vector& u, bool second_order);
  Array moment(Mask term, Index slot);
  Array z(Index column) const { return {&random_.z(rows_.first, column), rows_.size}; }
  Array weights() const { return {fixed_.weights() + rows_.first, rows_.size}; }
  Mask random_mask(Index k) const { return family_.masks()[random_.terms[k]]; }
  Vector crossed_with_z(const Matrix& by_row) const;
  Matrix skewness(const Matrix& spread);
  void subtract_response(const Vector& shift, Matrix& by_row);

  const DenseLoss& fixed_;
  const BernoulliFamily& family_;
  const RandomEffects& random_;
  const Vector& beta_;
  const Matrix& factor_;
  Index height_;
  DenseDesign::Reader reader_;
  CellTable table_;
  Panel scratch_;

  RowBlock group_{}, rows_{};
  Matrix offset_, residual_;  // the group's rows by terms
  Vector mode_;
  Local at_mode_;
  Matrix root_;
};

}  // namespace mvb

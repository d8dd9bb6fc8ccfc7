#include "mixed/mixed_loss.hpp"

#include <utility>

#include "linalg/threads.hpp"
#include "loss/definite_loss.hpp"
#include "mixed/group_integral.hpp"

namespace mvb {
namespace {

// Calls visit(row, column, position) for each parameter of the block-diagonal factor.
template <class Visit>
void for_each_entry(const RandomEffects& random, Visit visit) {
  for (Index row = 0, position = 0; row < random.dimension(); ++row) {
    for (Index column = row - row % random.z.cols(); column <= row; ++column)
      visit(row, column, position++);
  }
}

}  // namespace

Matrix MixedLoss::factor(const Vector& beta) const {
  Matrix result = Matrix::Zero(random_.dimension(), random_.dimension());
  for_each_entry(random_,
                 [&](Index i, Index j, Index at) { result(i, j) = beta[fixed_.size() + at]; });
  return result;
}

Evaluation MixedLoss::integrate(const Vector& beta) const {
  const Matrix root = factor(beta);
  const double row_cost = 60.0 * fixed_.terms() * (count(random_.terms) + random_.nodes.cols());
  Evaluation total;
  total.gradient = Vector::Zero(size());
  reduce_in_stripes(
      random_.groups(), row_cost * random_.z.rows() / random_.groups(),
      [&] { return GroupIntegral(fixed_, random_, beta, root); },
      [&](GroupIntegral& integral, Index group) {
        integral.find_mode(group, modes_.col(group));
        integral.integrate();
      },
      [&](GroupIntegral& sums) {
        total.value += std::exchange(sums.value, 0);
        total.gradient.head(fixed_.size()) += sums.beta_gradient.reshaped();
        for_each_entry(random_, [&](Index i, Index j, Index at) {
          total.gradient[fixed_.size() + at] += sums.factor_gradient(i, j);
        });
        sums.beta_gradient.setZero();
        sums.factor_gradient.setZero();
      });
  total.value /= observations();
  total.gradient /= observations();
  return total;
}

Matrix MixedLoss::unshifted_hessian(const Vector& beta, const Indices& set) const {
  constexpr double kStep = 1e-6;  // the columns have size one
  const Vector centre = integrate(beta).gradient;
  Matrix hessian(count(set), count(set));
  for (Index i = 0; i < count(set); ++i) {
    const Vector moved = integrate(beta + kStep * Vector::Unit(size(), set[i])).gradient;
    hessian.col(i) = gather(moved - centre, set) / kStep;
  }
  return (hessian + hessian.transpose()) / 2;
}

Evaluation MixedLoss::evaluate(const Vector& beta, const Request& request) const {
  Evaluation at = integrate(beta);
  at.gradient = request.select(std::move(at.gradient));
  if (!request.hessian) return at;
  at.hessian = unshifted_hessian(beta, *request.hessian);
  make_definite(at.hessian, observations());  // the loss need not be convex in L
  return at;
}

std::pair<Matrix, std::vector<Matrix>> MixedLoss::effects(const Vector& beta) const {
  const Matrix root = factor(beta);
  GroupIntegral integral(fixed_, random_, beta, root);
  std::vector<Matrix> covariances;
  for (Index group = 0; group < random_.groups(); ++group) {
    checkpoint();
    integral.find_mode(group, modes_.col(group));
    covariances.push_back(root * integral.mode_covariance() * root.transpose());
  }
  return {root * modes_, std::move(covariances)};
}

}  // namespace mvb

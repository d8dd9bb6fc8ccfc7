#include "mixed/mixed_loss.hpp"

#include "linalg/threads.hpp"
#include "loss/definite_loss.hpp"
#include "mixed/group_integral.hpp"

namespace mvb {

Matrix MixedLoss::factor(const Vector& beta) const {
  Matrix result = Matrix::Zero(random_.dimension(), random_.dimension());
  Index position = fixed_.size();
  for (const auto& [i, j] : random_.entries) result(i, j) = beta[position++];
  return result;
}

Evaluation MixedLoss::integrate(const Vector& beta, bool with_products) const {
  struct Worker {
    std::unique_ptr<GroupIntegral> integral;
    Vector gradient;
    Evaluation sums;
  };
  const Matrix root = factor(beta);
  const double row_cost = 20.0 * fixed_.terms() * (count(random_.terms) + quadrature_.points());
  Evaluation zero;
  zero.gradient.setZero(size());
  if (with_products) zero.hessian.setZero(size(), size());
  Evaluation total = zero;
  reduce_in_stripes(
      random_.groups(), row_cost * random_.z.rows() / random_.groups(),
      [&] {
        return Worker{std::make_unique<GroupIntegral>(fixed_, random_, beta, root), Vector(size()),
                      zero};
      },
      [&](Worker& worker, Index group) {
        auto& [integral, gradient, sums] = worker;
        const Index rule = quadrature_.of_group[group];
        integral->find_mode(group, modes_.col(group));
        sums.value +=
            integral->integrate(quadrature_.nodes[rule], quadrature_.weights[rule], gradient);
        sums.gradient += gradient;
        if (with_products) sums.hessian.noalias() += gradient * gradient.transpose();
      },
      [&](Worker& worker) {
        total.value += worker.sums.value;
        total.gradient += worker.sums.gradient;
        total.hessian += worker.sums.hessian;
        worker.sums = zero;
      });
  total.value /= observations();
  total.gradient /= observations();
  total.hessian /= observations();
  return total;
}

std::pair<Vector, Matrix> MixedLoss::scores(const Vector& beta) const {
  Evaluation at = integrate(beta, true);
  return {std::move(at.gradient), std::move(at.hessian)};
}

Matrix MixedLoss::hessian_columns(const Vector& beta, const Indices& set) const {
  constexpr double kStep = 1e-6;  // the design's columns have size one
  if (set == known_.set && max_abs(beta - known_.beta) < 20 * kStep) return known_.columns;
  const Vector centre = integrate(beta).gradient;
  Matrix columns(size(), count(set));
  for (Index i = 0; i < count(set); ++i) {
    const Vector moved = integrate(beta + kStep * Vector::Unit(size(), set[i])).gradient;
    columns.col(i) = (moved - centre) / kStep;
  }
  known_ = {beta, set, columns};
  return columns;
}

Evaluation MixedLoss::evaluate(const Vector& beta, const Request& request) const {
  Evaluation at = integrate(beta);
  at.gradient = request.select(std::move(at.gradient));
  if (!request.hessian) return at;
  const Indices& set = *request.hessian;
  const Matrix square = gather(hessian_columns(beta, set), set, all_indices(count(set)));
  at.hessian = (square + square.transpose()) / 2;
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
    covariances.push_back(integral.covariance());
  }
  return {root * modes_, std::move(covariances)};
}

}  // namespace mvb

#include "mixed/group_integral.hpp"

#include <Eigen/Cholesky>
#include <cmath>

#include "mixed/products.hpp"

namespace mvb {

void GroupIntegral::find_mode(Index group, Eigen::Ref<Vector> mode) {
  rows_.select(group);
  const auto identity = Matrix::Identity(mode.size(), mode.size());
  mode_ = mode.allFinite() ? Vector(mode) : Vector::Zero(mode.size());
  at_mode_ = rows_.at(factor_.lazyProduct(mode_));
  Eigen::LLT<Matrix> curvature;
  double previous = kInfinity;
  for (int iteration = 0;; ++iteration) {
    curvature.compute(identity + times(times(transposed_, at_mode_.hessian), factor_));
    const Vector slope = mode_ + transposed_.lazyProduct(at_mode_.gradient);
    Vector step = -curvature.solve(slope);
    const double decrement = -slope.dot(step), objective = least();
    const bool stalled = decrement < 1e-14 && decrement > previous / 4;
    if (!(decrement > 1e-22) || stalled || iteration == 200) break;
    previous = decrement;
    for (int halvings = 0; halvings < 60; ++halvings) {
      at_mode_ = rows_.at(factor_.lazyProduct(Vector(mode_ + step)));
      if (at_mode_.value + (mode_ + step).squaredNorm() / 2 <= objective + 1e-11 * (1 + objective))
        break;
      step /= 2;
    }
    mode_ += step;
  }
  // Back substitution, column by column. Eigen's blocked solver is slow at this size.
  const Matrix& lower = curvature.matrixLLT();
  root_.setZero(mode.size(), mode.size());
  for (Index j = 0; j < mode.size(); ++j) {
    root_(j, j) = 1 / lower(j, j);
    for (Index k = 0; k < j; ++k)
      root_.col(j).head(k + 1) -= lower(j, k) * root_(j, j) * root_.col(k).head(k + 1);
  }
  mode = mode_;
}

Matrix GroupIntegral::covariance() const {
  const Matrix root = times(factor_, root_);
  return times(root, root.transpose());
}

GroupIntegral::Means GroupIntegral::average(const Matrix& nodes, const Vector& weights) {
  const Matrix zero = Matrix::Zero(mode_.size(), mode_.size());
  if (nodes.rows() == 1) {
    return {1, rows_.residuals(), mode_ + transposed_.lazyProduct(at_mode_.gradient),
            at_mode_.gradient * mode_.transpose(), zero};
  }
  Means sums{0, 0 * rows_.residuals(), zero.col(0), zero, zero};
  for (Index first = 0, most = nodes_.capacity(); first < nodes.rows(); first += most) {
    const Matrix z = nodes.middleRows(first, std::min(most, nodes.rows() - first));
    const Matrix u = times(z, root_.transpose()).rowwise() + mode_.transpose();
    nodes_.evaluate(times(u, transposed_));
    const Vector excess = (z.cwiseAbs2() - u.cwiseAbs2()).rowwise().sum() / 2 - nodes_.losses;
    const Vector shares =
        weights.segment(first, z.rows()).array() * (least() + excess.array()).exp();
    const Matrix slopes = shares.asDiagonal() * (u + times(nodes_.gradients, factor_));
    sums.mass += shares.sum();
    sums.residuals += nodes_.residuals(shares);
    sums.slope += slopes.colwise().sum();
    sums.direct += crossed(nodes_.gradients, shares.asDiagonal() * u);
    sums.tilt += crossed(z, slopes);
  }
  const double mass = sums.mass;
  return {mass, sums.residuals / mass, sums.slope / mass, sums.direct / mass, sums.tilt / mass};
}

double GroupIntegral::integrate(const Matrix& nodes, const Vector& weights, Vector& gradient) {
  const Means means = average(nodes, weights);

  // The loss moves by trace(N dM): through the determinant, and through R, which places the nodes.
  Matrix inner = times(means.tilt, root_).selfadjointView<Eigen::Lower>();
  inner = (Matrix::Identity(mode_.size(), mode_.size()) - inner) / 2;
  const Matrix factor_n = times(factor_, congruent(root_, inner));
  Matrix through_m = rows_.skewness(times(factor_n, transposed_));

  // The mode moves too, by the implicit function theorem.
  const Vector pull = means.slope + transposed_.lazyProduct(rows_.crossed_with_z(through_m));
  const Vector adjoint = root_.lazyProduct(Vector(root_.transpose().lazyProduct(pull)));
  through_m -= rows_.response(factor_.lazyProduct(adjoint));

  gradient.setZero();
  rows_.add_crossed_with_x(means.residuals + through_m, gradient.data());
  const Vector by_effect = rows_.crossed_with_z(through_m);
  Index position = gradient.size() - count(random_.entries);
  for (const auto& [i, j] : random_.entries) {
    gradient[position++] = means.direct(i, j) + by_effect[i] * mode_[j] -
                           at_mode_.gradient[i] * adjoint[j] +
                           2 * at_mode_.hessian.col(i).dot(factor_n.col(j));
  }
  return least() - std::log(means.mass) - root_.diagonal().array().log().sum();
}

}  // namespace mvb

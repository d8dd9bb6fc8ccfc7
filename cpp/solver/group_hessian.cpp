#include "solver/group_hessian.hpp"

#include <cmath>
#include <utility>

#include "linalg/pseudo_inverse.hpp"

namespace mvb {
namespace {

constexpr Index kLargestRotated = 100;

// About the largest eigenvalue of the correlations. A step descends if this is over half of it.
double correlation_bound(const Matrix& gram) {
  const Vector scale = gram.diagonal().cwiseSqrt().cwiseInverse();
  Vector v(scale.size()), scaled(scale.size());
  for (Index i = 0; i < v.size(); ++i) v[i] = 1 + 0.5 * (i % 3) - 1.7 * (i % 2);
  double value = v.norm();
  for (int step = 0; step < 8; ++step) {
    scaled = v.cwiseProduct(scale) / value;
    for (Index i = 0; i < v.size(); ++i) v[i] = scale[i] * gram.col(i).dot(scaled);
    value = v.norm();
  }
  return value > 1 ? value : 1;
}

bool may_rotate(const Matrix& hessian, const std::vector<CoefficientPenalty>& penalties) {
  const auto ridge = [&](Index i) { return penalties[i].ridge / std::pow(penalties[i].unit, 2); };
  for (Index j = 0; j < hessian.cols(); ++j) {
    if (penalties[j].lasso > 0 || std::abs(ridge(j) - ridge(0)) > 1e-13 * ridge(0)) return false;
    // Aliased columns stay equal only if every step treats them alike.
    for (Index i = 0; i < j; ++i) {
      if (std::pow(hessian(i, j), 2) > (1 - 1e-4) * hessian(i, i) * hessian(j, j)) return false;
    }
  }
  return hessian.cols() <= kLargestRotated;
}

}  // namespace

// Jacobi's method, as far as it pays.
void GroupHessian::rotate() {
  const Index size = hessian_.rows();
  if (axes_.size() > 0) hessian_ = transposed_times(axes_, transposed_times(hessian_, axes_));
  for (int pass = 0, turned = 1; turned && pass < 6; ++pass) {
    turned = 0;
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < j; ++i) {
        const double a = hessian_(i, i), b = hessian_(j, j), across = hessian_(i, j);
        if (!(across * across > 0.002 * a * b)) continue;
        if (axes_.size() == 0) axes_.setIdentity(size, size);
        const double half = (b - a) / (2 * across);
        const double t = std::copysign(1.0, half) / (std::abs(half) + std::sqrt(1 + half * half));
        const double c = 1 / std::sqrt(1 + t * t), s = t * c;
        const auto turn = [=](double& u, double& v) {
          const double first = c * u - s * v;
          v = s * u + c * v;
          u = first;
        };
        for (Index k = 0; k < size; ++k) turn(hessian_(k, i), hessian_(k, j));
        for (Index k = 0; k < size; ++k) turn(hessian_(i, k), hessian_(j, k));
        for (Index k = 0; k < size; ++k) turn(axes_(k, i), axes_(k, j));
        turned = 1;
      }
    }
  }
}

void GroupHessian::reset(Matrix hessian, const std::vector<CoefficientPenalty>& penalties) {
  hessian_ = std::move(hessian);
  for (Index j = 0; j < hessian_.cols(); ++j) {
    // The margin exceeds the rounding of the products, so that a singular group stays definite.
    hessian_(j, j) = std::max(hessian_(j, j) * (1 + 1e-5), kLeastCurvature);
    hessian_.col(j) /= penalties[j].unit;
  }
  for (Index j = 0; j < hessian_.cols(); ++j) hessian_.row(j) /= penalties[j].unit;
  if (may_rotate(hessian_, penalties)) {
    rotate();
  } else {
    axes_.resize(0, 0);
  }
  const double bound = correlation_bound(hessian_);
  // A bound near one need not be kept: the longer step is the better.
  curvature_ = (bound < 1.3 ? 1 : bound) * hessian_.diagonal();
  most_steps_ = bound < 1.5 ? 1 : 8;
}

}  // namespace mvb

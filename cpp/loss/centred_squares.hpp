#pragma once

#include "loss/quadratic_loss.hpp"

namespace mvb {

// Least squares of (y - shift) * scale on (x - shift) * scale, after a constant if `intercept`.
// `sums` is Z'WZ for Z = [1, x, y] about any origin. Of the vectors over x and y, `mean` is taken
// after the shift, and `variance` is zero for a constant, whose round-off is left out.
inline QuadraticLoss centred_squares(const Eigen::Ref<const Matrix>& sums, const Vector& mean,
                                     const Vector& variance, const Vector& scale, bool intercept) {
  const double n = sums(0, 0);
  const Vector offset = sums.col(0) / n;
  const auto product = [&](Index i, Index j) {
    if (i == 0 || j == 0) return i + j == 0 ? 1.0 : mean[i + j - 1] * scale[i + j - 1];
    const bool vary = variance[i - 1] > 0 && variance[j - 1] > 0;
    const double covariance = vary ? sums(i, j) / n - offset[i] * offset[j] : 0;
    return (covariance + mean[i - 1] * mean[j - 1]) * scale[i - 1] * scale[j - 1];
  };
  const Index first = intercept ? 0 : 1, y = mean.size(), size = y - first;
  Matrix xtx(size, size);
  Vector xty(size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) xtx(i, j) = product(first + i, first + j);
    xty[j] = product(y, first + j);
  }
  return {std::move(xtx), std::move(xty), product(y, y), n};
}

}  // namespace mvb

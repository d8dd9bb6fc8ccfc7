#pragma once

#include <cmath>
#include <tuple>
#include <utility>

#include "linalg/types.hpp"

namespace mvb {

// The means and variances of some columns, from their sums and sums of squares about an origin.
// A column whose deviation is below `rounding` times its mean has variance zero, and one whose size
// is below `tiny` has mean zero too.
inline std::pair<Vector, Vector> central_moments(const Matrix& sums, const Vector& origin,
                                                 double observations, double rounding,
                                                 double tiny) {
  Vector means(origin.size()), variances(origin.size());
  for (Index j = 0; j < origin.size(); ++j) {
    const double offset = sums(j, 0) / observations, square = sums(j, 1) / observations;
    const double mean = origin[j] + offset, variance = square - offset * offset;
    const bool sized = std::hypot(mean, std::sqrt(square)) > tiny;
    const bool varies =
        variance > 1e-14 * square && std::sqrt(variance) > rounding * std::abs(mean);
    means[j] = sized ? mean : 0;
    variances[j] = sized && varies ? variance : 0;
  }
  return {std::move(means), std::move(variances)};
}

// Each column's least and greatest value, and whether it has no other. x has a row.
inline std::tuple<Vector, Vector, Eigen::ArrayX<bool>> column_ranges(const Matrix& x) {
  const Vector low = x.colwise().minCoeff(), high = x.colwise().maxCoeff();
  Eigen::ArrayX<bool> two_valued(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    two_valued[j] = (x.col(j).array() == low[j] || x.col(j).array() == high[j]).all();
  }
  return {low, high, two_valued};
}

}  // namespace mvb

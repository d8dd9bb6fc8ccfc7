#pragma once

#include "linalg/types.hpp"

namespace mvb {

// Row i has counts[i] independent events of chance means[i]. For each column g, the probability
// that the sum of g times the events lies z deviations or more from its mean, on either side, by
// a saddlepoint approximation. It is NaN where the sum's third and fourth
// cumulants say that the normal tail is within a factor of two.
Vector saddlepoint_tails(const Eigen::Ref<const Matrix>& columns, const Vector& means,
                         const Vector& counts, const Vector& z);

}  // namespace mvb

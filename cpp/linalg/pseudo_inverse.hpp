#pragma once

#include "linalg/types.hpp"

namespace mvb {

// a' b, by the vector kernels.
Matrix transposed_times(const Matrix& a, const Matrix& b);

// R with R R' the pseudo-inverse of a semidefinite matrix, where a direction whose curvature is
// below about `floor` counts as having none. It has one column for each other direction.
Matrix pseudo_inverse_root(const Matrix& matrix, double floor);

}  // namespace mvb

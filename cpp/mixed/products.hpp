#pragma once

// Small matrix products by the vector kernels, which are several times as fast as Eigen's baseline.

#include "linalg/panel.hpp"

namespace mvb {

// Valid until the next call with the same `Slot`, which spares an allocation for each product.
template <int Slot, class Dense>
auto* columns_of(Dense& matrix) {
  thread_local std::vector<decltype(matrix.data())> columns;
  columns.resize(matrix.cols());
  auto* out = columns.data();
  for (Index j = 0; j < matrix.cols(); ++j) out[j] = matrix.data() + j * matrix.rows();
  return out;
}

inline Matrix times(const Matrix& a, const Matrix& b) {
  Matrix result(a.rows(), b.cols());
  kernels().combine(columns_of<0>(a), a.cols(), b.data(), b.rows(), columns_of<1>(result), b.cols(),
                    a.rows(), false);
  return result;
}

// a s a'
inline Matrix congruent(const Matrix& a, const Matrix& s) {
  return times(times(a, s), a.transpose());
}

// a'b
inline Matrix crossed(const Matrix& a, const Matrix& b) {
  Matrix result = Matrix::Zero(a.cols(), b.cols());
  kernels().cross(columns_of<0>(a), a.cols(), columns_of<1>(b), b.cols(), a.rows(), result.data(),
                  a.cols(), kWholeProduct);
  return result;
}

}  // namespace mvb

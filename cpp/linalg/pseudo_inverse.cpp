#include "linalg/pseudo_inverse.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/threads.hpp"

namespace mvb {
namespace {

Columns columns_of(const Matrix& matrix) {
  Columns columns(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) columns[j] = matrix.col(j).data();
  return columns;
}

// L with matrix = L L' up to `floor`, by Cholesky's method on the largest pivot left.
Matrix pivoted_factor(const Matrix& matrix, double floor) {
  const Index size = matrix.rows();
  Matrix factor(size, size);
  const Columns columns = columns_of(factor);
  Vector left = matrix.diagonal(), weights(size);
  Index rank = 0;
  for (Index pivot; rank < size && left.maxCoeff(&pivot) > floor; ++rank) {
    checkpoint();
    double* column = factor.col(rank).data();
    std::copy_n(&matrix(0, pivot), size, column);
    for (Index k = 0; k < rank; ++k) weights[k] = -factor(pivot, k);
    kernels().combine(columns.data(), rank, weights.data(), 0, &column, 1, size, true);
    const double scale = 1 / std::sqrt(left[pivot]);
    for (Index i = 0; i < size; ++i) {
      column[i] *= scale;
      left[i] -= column[i] * column[i];
    }
    left[pivot] = 0;
  }
  return factor.leftCols(rank);
}

}  // namespace

Matrix transposed_times(const Matrix& a, const Matrix& b) {
  constexpr Index kStrip = 96;
  Matrix product = Matrix::Zero(a.cols(), b.cols());
  if (product.size() == 0 || a.rows() == 0) return product;
  const Columns left = columns_of(a), right = columns_of(b);
  for (Index first = 0; first < b.cols(); first += kStrip) {
    checkpoint();
    kernels().cross(left.data(), a.cols(), &right[first], std::min(kStrip, b.cols() - first),
                    a.rows(), &product(0, first), a.cols(), kWholeProduct);
  }
  return product;
}

Matrix pseudo_inverse_root(const Matrix& matrix, double floor) {
  const Matrix factor = pivoted_factor(matrix, floor);
  if (factor.cols() == 0) return factor;
  return transposed_times(factor.transpose(), Cholesky(transposed_times(factor, factor)).inverse());
}

}  // namespace mvb

#pragma once

#include <algorithm>
#include <memory>

#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

using Columns = std::vector<const double*>;

inline Index padded(Index length) {
  return (length + kWidestVector - 1) / kWidestVector * kWidestVector;
}

// Uninitialized working columns, each starting on a cache line.
class Panel {
 public:
  Panel() = default;
  // An odd number of lines per column keeps neighbouring columns out of each other's cache sets.
  Panel(Index rows, Index cols)
      : stride_(padded(rows) | kWidestVector),
        storage_(new double[stride_ * cols + kWidestVector]) {
    const auto misaligned = reinterpret_cast<std::uintptr_t>(storage_.get()) / sizeof(double);
    data_ = storage_.get() + (kWidestVector - misaligned % kWidestVector);
  }

  Index stride() const { return stride_; }
  double* col(Index j) const { return data_ + j * stride_; }

  std::vector<double*> cols(Index first, Index size) const {
    std::vector<double*> pointers(size);
    for (Index j = 0; j < size; ++j) pointers[j] = col(first + j);
    return pointers;
  }

 private:
  Index stride_ = 0;
  std::unique_ptr<double[]> storage_;
  double* data_ = nullptr;
};

// matrix * x, skipping the zeros of x.
inline Vector sparse_product(const Matrix& matrix, const Vector& x) {
  Columns columns(x.size());
  Vector weights(x.size()), product(matrix.rows());
  Index used = 0;
  for (Index j = 0; j < x.size(); ++j) {
    columns[used] = matrix.col(j).data();
    weights[used] = x[j];
    used += x[j] != 0;
  }
  double* out = product.data();
  kernels().combine(columns.data(), used, weights.data(), 0, &out, 1, matrix.rows(), false);
  return product;
}

}  // namespace mvb

#include "linalg/cholesky.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kPanelWidth = 12;
constexpr Index kDepth = 64;

// Rounds down to a cache line. Starting there keeps loads aligned, and touches only the padding
// above the diagonal.
Index line_start(Index row) { return row / kWidestVector * kWidestVector; }

}  // namespace

void Cholesky::reserve(Index size) {
  if (size <= capacity_) return;
  capacity_ = size + (size_ > 0 ? size / 2 : 0);
  Panel larger(capacity_, capacity_);
  for (Index j = 0; j < size_; ++j) {
    std::copy(&at(line_start(j), j), &at(size_, j), larger.col(j) + line_start(j));
  }
  lower_ = std::move(larger);
}

// Rows top..bottom-1 of target[:, j] -= sum over from <= k < first of L[j, k] * target[:, k],
// for the `width` columns j that start at `first`.
void Cholesky::subtract_earlier(const Panel& target, Index from, Index first, Index width,
                                Index top, Index bottom) const {
  double weights[kDepth * kPanelWidth];
  const double* in[kDepth];
  double* out[kPanelWidth];
  for (Index j = 0; j < width; ++j) out[j] = target.col(first + j) + top;
  for (; from < first; from += kDepth) {
    const Index depth = std::min(kDepth, first - from);
    for (Index k = 0; k < depth; ++k) {
      in[k] = target.col(from + k) + top;
      for (Index j = 0; j < width; ++j) weights[k + j * kDepth] = -at(first + j, from + k);
    }
    kernels().combine(in, depth, weights, kDepth, out, width, bottom - top, true);
  }
}

void Cholesky::compute(const Matrix& matrix, double dependent) {
  size_ = 0;
  reserve(matrix.rows());
  size_ = matrix.rows();
  for (Index first = 0; first < size_; first += kPanelWidth) {
    if (first > 0) checkpoint();
    const Index end = std::min(first + kPanelWidth, size_), top = line_start(first);
    for (Index j = first; j < end; ++j) std::copy_n(&matrix(top, j), size_ - top, &at(top, j));
    subtract_earlier(lower_, 0, first, end - first, top, size_);
    for (Index j = first; j < end; ++j) {
      subtract_earlier(lower_, first, j, 1, line_start(j), size_);
      const double pivot = at(j, j);
      const bool independent = pivot > 0 && pivot > dependent * matrix(j, j);
      std::fill(&at(top, j), &at(j, j), 0.0);
      Eigen::Map<Vector>(&at(j, j), size_ - j) *= independent ? 1 / std::sqrt(pivot) : 0.0;
    }
  }
}

Indices Cholesky::dropped() const {
  return indices_where(size_, [&](Index j) { return !(at(j, j) > 0); });
}

void Cholesky::forward(double* x) const {
  const double* in[kWidestVector];
  double weights[kWidestVector];
  for (Index first = 0; first < size_; first += kWidestVector) {
    const Index end = std::min(first + kWidestVector, size_);
    for (Index j = first; j < end; ++j) {
      x[j] *= reciprocal(j);
      for (Index i = j + 1; i < end; ++i) x[i] -= x[j] * at(i, j);
      in[j - first] = &at(end, j);
      weights[j - first] = -x[j];
    }
    double* rest = x + end;
    kernels().combine(in, end - first, weights, 0, &rest, 1, size_ - end, true);
  }
}

Vector Cholesky::solve(Vector right) const {
  double* x = right.data();
  forward(x);
  const double* in[kWidestVector];
  for (Index end = size_; end > 0; end = line_start(end - 1)) {
    const Index first = line_start(end - 1);
    double known[kWidestVector] = {};
    const double* rest = x + end;
    for (Index j = first; j < end; ++j) in[j - first] = &at(end, j);
    kernels().cross(in, end - first, &rest, 1, size_ - end, known, 0, kWholeProduct);
    for (Index j = end - 1; j >= first; --j) {
      for (Index i = j + 1; i < end; ++i) known[j - first] += at(i, j) * x[i];
      x[j] = (x[j] - known[j - first]) * reciprocal(j);
    }
  }
  return right;
}

Matrix Cholesky::whitened(Matrix symmetric) const {
  for (int side = 0; side < 2; ++side) {
    checkpoint();
    for (Index j = 0; j < size_; ++j) forward(symmetric.col(j).data());
    symmetric.transposeInPlace();
  }
  return symmetric;
}

Matrix Cholesky::inverse() const {
  // U = inverse of L', column by column from U L' = I; then the inverse of A is U U'.
  const Panel upper(size_, size_);
  std::fill(upper.col(0), upper.col(size_), 0.0);
  for (Index first = 0; first < size_; first += kPanelWidth) {
    checkpoint();
    const Index end = std::min(first + kPanelWidth, size_);
    subtract_earlier(upper, 0, first, end - first, 0, first);
    for (Index j = first; j < end; ++j) {
      upper.col(j)[j] = 1;
      subtract_earlier(upper, first, j, 1, 0, j);
      Eigen::Map<Vector>(upper.col(j), j + 1) *= reciprocal(j);
    }
  }
  Matrix result(size_, size_), weights(size_, kPanelWidth);
  const std::vector<double*> in = upper.cols(0, size_);
  double* out[kPanelWidth];
  for (Index first = 0; first < size_; first += kPanelWidth) {
    checkpoint();
    const Index width = std::min(kPanelWidth, size_ - first);
    for (Index j = 0; j < width; ++j) {
      out[j] = result.col(first + j).data();
      for (Index k = first; k < size_; ++k) weights(k, j) = upper.col(k)[first + j];
    }
    kernels().combine(&in[first], size_ - first, &weights(first, 0), size_, out, width,
                      first + width, false);
  }
  mirror_upper(result);
  return result;
}

void Cholesky::append(const Vector& column, double least_pivot) {
  reserve(size_ + 1);
  Vector row = column.head(size_);
  forward(row.data());
  for (Index j = 0; j < size_; ++j) at(size_, j) = row[j];
  std::fill(&at(line_start(size_), size_), &at(size_, size_), 0.0);
  at(size_, size_) = std::sqrt(std::max(column[size_] - row.squaredNorm(), least_pivot));
  ++size_;
}

void Cholesky::remove(Index position) {
  Vector removed(size_);
  std::copy(&at(position + 1, position), &at(size_, position), removed.data() + position);
  for (Index j = 0; j < position; ++j) {
    std::copy(&at(position + 1, j), &at(size_, j), &at(position, j));
  }
  for (Index j = position + 1; j < size_; ++j) {
    std::copy(&at(j, j), &at(size_, j), &at(j - 1, j - 1));
  }
  --size_;
  update_from(position, removed.data(), 1);
}

bool Cholesky::update_from(Index first, double* x, double sign) {
  for (Index j = first; j < size_; ++j) {
    const double old = at(j, j), square = old * old + sign * x[j] * x[j];
    if (!(old > 0 && square > kDependent * old * old)) return false;
    at(j, j) = std::sqrt(square);
    kernels().rotate(at(j, j) / old, x[j] / old, sign, &at(j + 1, j), x + j + 1, size_ - j - 1);
  }
  return true;
}

}  // namespace mvb

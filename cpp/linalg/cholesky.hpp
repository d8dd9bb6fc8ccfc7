#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// A = L L' for a symmetric matrix, with the updates that an active-set method needs.
// A coordinate that depends on those before it is dropped: solutions are zero there.
class Cholesky {
 public:
  // A pivot below this share of its diagonal entry is rounding error.
  static constexpr double kDependent = 2e-14;

  Cholesky() = default;
  explicit Cholesky(const Matrix& matrix, double dependent = kDependent) {
    compute(matrix, dependent);
  }

  void compute(const Matrix& matrix, double dependent = kDependent);

  Index size() const { return size_; }
  Indices dropped() const;
  Vector solve(Vector right) const;
  Matrix inverse() const;
  // L^-1 M L^-T for a symmetric M, which has the eigenvalues of A^-1 M.
  Matrix whitened(Matrix symmetric) const;

  // Extends A by a column, whose last entry is the diagonal. The pivot is at least `least_pivot`.
  void append(const Vector& column, double least_pivot);
  void remove(Index position);
  // A += sign * x x'. Returns false, and spoils the factor, if A would not stay definite.
  bool update(Vector x, double sign) { return update_from(0, x.data(), sign); }

 private:
  double& at(Index i, Index j) const { return lower_.col(j)[i]; }
  double reciprocal(Index j) const { return at(j, j) > 0 ? 1 / at(j, j) : 0.0; }
  void reserve(Index size);
  void forward(double* x) const;
  bool update_from(Index first, double* x, double sign);
  void subtract_earlier(const Panel& target, Index from, Index first, Index width, Index top,
                        Index bottom) const;

  Panel lower_;
  Index size_ = 0, capacity_ = 0;
};

}  // namespace mvb

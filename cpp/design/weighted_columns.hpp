#pragma once

#include "design/column_design.hpp"
#include "linalg/floats.hpp"

namespace mvb {

// Some design columns, each row times the root of its weight: a factor Z of a Hessian Z'Z that is
// never formed. Reading them is bound by memory, so dense ones are rounded to 16 bits and sparse
// ones to floats. A sparse column is its stored part less a multiple of the roots, which enters
// through the algebra.
class WeightedColumns {
 public:
  // Forgets all columns.
  void reset(const Vector& weights);
  // The result lasts until then.
  NarrowColumn append(const DesignColumn& column);

  Index padded_rows() const { return count(roots_); }
  double weight() const { return weight_; }
  // Z'Z, and Z'Z v, for some of the columns.
  Matrix gram(const std::vector<NarrowColumn>& columns);
  Vector gram_product(const std::vector<NarrowColumn>& columns, const Vector& v) const;

  // Of a product with the column and an addition of it, in all lanes, in nanoseconds or so.
  double cost(const NarrowColumn& column, Index lanes) const {
    if (column.size >= 0) return (lanes == 1 ? 1 : 2) * (40 + 1.8 * column.size);
    return lanes == 1 ? 40 + 0.25 * rows_ : 90 + 1.5 * rows_;
  }

 private:
  // Of a column with the combination `stored` - shift * roots, whose product with the roots is
  // `total`.
  double dot(const NarrowColumn& column, const Floats& stored, double shift, double total) const;
  template <class T>
  T* allocate(Index size);
  NarrowColumn append_dense(const double* values);
  NarrowColumn append_sparse(const DesignColumn& column);

  const NarrowKernels& simd_ = narrow_kernels();
  Index rows_ = 0;
  Floats roots_, scratch_;  // the second is zero between uses
  Vector exact_roots_, values_;
  double weight_ = 0;
  // Columns follow one another in chunks, which never move, and are filled again after a reset.
  std::vector<std::vector<std::byte, CacheLineAllocator<std::byte>>> chunks_;
  Index chunk_ = 0, used_ = 0;
};

}  // namespace mvb

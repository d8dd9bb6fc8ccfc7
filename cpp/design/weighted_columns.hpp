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
  // A combination of columns: stored - shift * roots.
  struct Image {
    Floats stored;
    double shift = 0;
    double total = 0;  // the product of the whole with the roots
  };
  struct Column {
    Index start;
    std::int32_t size;   // negative if dense
    float step;          // what the stored numbers count
    float shift, total;  // as in Image
    float square;
  };

  // Forgets all columns.
  void reset(const Vector& weights);
  Column append(const DesignColumn& column);

  void clear(Image& image) const;
  double inner(const Image& a, const Image& b) const;
  Matrix gram(const Column* columns, Index size);

  // Of a `dot` and an `add`, in nanoseconds or so.
  double cost(const Column& column) const {
    return 40 + (column.size < 0 ? 0.25 * rows_ : 1.8 * column.size);
  }

  double dot(const Column& column, const Image& image) const {
    const float* u = image.stored.data();
    const float product = column.size < 0
                              ? simd_.dot_shorts(dense_[column.start].data(), u, count(roots_))
                              : dot_sparse(column, u);
    return column.step * product - image.shift * (column.total + column.shift * weight_) -
           column.shift * image.total;
  }

  void add(double factor, const Column& column, Image& image) const {
    float* u = image.stored.data();
    const float narrow = static_cast<float>(factor * column.step);
    if (column.size < 0) {
      simd_.add_scaled_shorts(narrow, dense_[column.start].data(), u, count(roots_));
    } else {
      add_sparse(narrow, column, u);
    }
    image.shift += factor * column.shift;
    image.total += factor * column.total;
  }

 private:
  struct Entry {
    std::int32_t row;
    float value;
  };

  // Gather instructions are no faster than these loops, and on many processors slower.
  float dot_sparse(const Column& column, const float* u) const {
    const Entry *entry = entries_.data() + column.start, *end = entry + column.size;
    float even = 0, odd = 0;
    for (; end - entry >= 4; entry += 4) {
      even += entry[0].value * u[entry[0].row] + entry[1].value * u[entry[1].row];
      odd += entry[2].value * u[entry[2].row] + entry[3].value * u[entry[3].row];
    }
    for (; entry < end; ++entry) even += entry->value * u[entry->row];
    return even + odd;
  }
  void add_sparse(float factor, const Column& column, float* u) const {
    const Entry* entries = entries_.data() + column.start;
#pragma GCC unroll 4
    for (Index k = 0; k < column.size; ++k) u[entries[k].row] += factor * entries[k].value;
  }

  Column append_dense(const double* values);
  Column append_sparse(const DesignColumn& column);

  const NarrowKernels& simd_ = narrow_kernels();
  Index rows_ = 0, dense_count_ = 0;
  Floats roots_;
  Vector exact_roots_, values_;
  double weight_ = 0;
  std::vector<Entry> entries_;
  std::vector<Shorts> dense_;  // those past dense_count_ wait to be used again
  Image scratch_;
};

}  // namespace mvb

#pragma once

#include "linalg/narrow_kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

// The matrix x in the form in which the caller holds it.
class Source {
 public:
  virtual ~Source() = default;
  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  // out[j] = (x[rows, columns[j]] - shift) * scale, with shift and scale indexed like x's columns.
  // Rows and columns ascend. Several threads may read at once.
  virtual void read(const RowBlock& rows, const Indices& columns, const double* shift,
                    const double* scale, double* const* out) const = 0;
};

// Borrows an array in any memory order, which `pack` reads.
template <class View, auto pack>
class ArraySource final : public Source {
 public:
  explicit ArraySource(const View& x) : x_(x) {}

  Index rows() const override { return x_.rows; }
  Index cols() const override { return x_.cols; }
  void read(const RowBlock& rows, const Indices& columns, const double* shift, const double* scale,
            double* const* out) const override {
    (narrow_kernels().*pack)(x_, rows, columns.data(), count(columns), shift, scale, out);
  }

 private:
  View x_;
};

using DoubleSource = ArraySource<MatrixView, &Kernels::pack>;
using FloatSource = ArraySource<NarrowView<float>, &NarrowKernels::pack_floats>;
using ByteSource = ArraySource<NarrowView<std::uint8_t>, &NarrowKernels::pack_bytes>;
using SignedByteSource = ArraySource<NarrowView<std::int8_t>, &NarrowKernels::pack_signed_bytes>;

}  // namespace mvb

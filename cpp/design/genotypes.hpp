#pragma once

#include "design/source.hpp"

namespace mvb {

// The variants of a PLINK .bed, after its header. Codes 0 to 3 are two copies of allele A1, a
// missing call, one copy and none.
struct Bed {
  const std::uint8_t* data;
  Index variants, bytes;  // of each variant

  Index words() const { return (bytes + 7) / 8; }
  const std::uint8_t* variant(Index j) const { return data + j * bytes; }
};

using CodeCounts = Eigen::Matrix<std::int32_t, Eigen::Dynamic, 3, Eigen::RowMajor>;
using ByRow = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// For each variant, how many of some distinct samples have codes 1, 2 and 3.
CodeCounts code_counts(const Bed& bed, const Indices& samples);

// Some leading columns, and then each variant's count of A1. All is borrowed.
class Genotypes final : public Source {
 public:
  // `samples` has each row's place in the file, and `fill` each variant's value for a missing call.
  Genotypes(const Bed& bed, const Index* samples, const double* fill, const MatrixView& leading)
      : bed_(bed), samples_(samples), fill_(fill), leading_(leading) {}

  Index rows() const override { return leading_.rows; }
  Index cols() const override { return leading_.cols + bed_.variants; }
  void read(const RowBlock& rows, const Indices& columns, const double* shift, const double* scale,
            double* const* out) const override;

  // As `column_products`, for the variants from `first` on that have a `shift`. If `rough`, it is
  // in single precision.
  Matrix products(Index first, const Vector& shift, const Eigen::Ref<const ByRow>& values,
                  Index squared, bool rough) const;

 private:
  Bed bed_;
  const Index* samples_;
  const double* fill_;
  MatrixView leading_;
};

}  // namespace mvb

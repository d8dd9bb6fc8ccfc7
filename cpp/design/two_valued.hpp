#pragma once

#include <optional>

#include "linalg/panel.hpp"

namespace mvb {

class DenseDesign;

// A design of ones and zeros, or of ones and minus ones, as bits: a network's nodes, for example.
// Its products with many columns at once cost a third of the general ones.
class TwoValued {
 public:
  static bool is_worthwhile(Index design_columns, Index others) {
    return design_columns >= 24 && others >= 10;
  }

  // Nothing if the design has other values, which its first rows usually show.
  static std::optional<TwoValued> of(const DenseDesign& design);

  // out[i + j*stride] += design[rows, columns[i]] . b[j], for at most kLookupWidth columns b.
  // The rows start at a multiple of kPatternRows.
  void cross(const Indices& columns, const RowBlock& rows, Kernels::Columns b, Index b_count,
             double* out, Index stride) const;

 private:
  double low_ = 0;
  // A last column of ones sums the rows, which undoes the shift by `low_`.
  Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic> patterns_;
};

}  // namespace mvb

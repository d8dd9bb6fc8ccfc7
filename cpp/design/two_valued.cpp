#include "design/two_valued.hpp"

#include "design/dense_design.hpp"
#include "linalg/threads.hpp"

namespace mvb {

std::optional<TwoValued> TwoValued::of(const DenseDesign& design) {
  const Index width = design.cols();
  if (!is_worthwhile(width, kLookupWidth)) return std::nullopt;
  const RowBlocks blocks{design.rows(), 4 * kPatternRows};
  DenseDesign::Reader reader(design, all_indices(width), blocks.height);
  TwoValued result;
  bool zero = false, negative = false;
  for (Index b = 0; b < blocks.size(); ++b) {
    const RowBlock rows = blocks[b];
    const Columns& columns = reader.read(rows);
    for (const double* column : columns) {
      for (Index i = 0; i < rows.size; ++i) {
        zero |= column[i] == 0;
        negative |= column[i] == -1;
        if ((zero && negative) || (column[i] != 0 && std::abs(column[i]) != 1)) return std::nullopt;
      }
    }
    if (b == 0) result.patterns_.setZero(RowBlocks{design.rows(), kPatternRows}.size(), width + 1);
    for (Index j = 0; j <= width; ++j) {
      for (Index i = 0; i < rows.size; ++i) {
        const bool one = j == width || columns[j][i] == 1;
        result.patterns_((rows.first + i) / kPatternRows, j) |= one << i % kPatternRows;
      }
    }
  }
  result.low_ = negative ? -1 : 0;
  return result;
}

void TwoValued::cross(const Indices& columns, const RowBlock& rows, Kernels::Columns b,
                      Index b_count, double* out, Index stride) const {
  eigen_assert(rows.first % kPatternRows == 0 && b_count <= kLookupWidth);
  const Index first = rows.first / kPatternRows, size = count(columns);
  std::vector<const std::uint8_t*> selectors(size + 1, &patterns_(first, patterns_.cols() - 1));
  for (Index i = 0; i < size; ++i) selectors[i] = &patterns_(first, columns[i]);
  const Panel storage((size + 1) * kLookupWidth, 1);
  Eigen::Map<Matrix> sums(storage.col(0), kLookupWidth, size + 1);
  sums.setZero();
  kernels().sum_selected(selectors.data(), size + 1, b, b_count, rows.size, sums.data());
  for (Index j = 0; j < b_count; ++j) {
    const double base = low_ * sums(j, size);
    for (Index i = 0; i < size; ++i) out[i + j * stride] += base + (1 - low_) * sums(j, i);
  }
}

}  // namespace mvb

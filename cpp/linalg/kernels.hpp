#pragma once

// The vectorized inner loops, as a table of functions per instruction set. This header is shared
// with translation units built for other processors, so it must not define any inline function.

#include <cstddef>
#include <cstdint>

namespace mvb {

// A strided matrix in the caller's memory. Strides count doubles.
struct MatrixView {
  const double* data;
  std::ptrdiff_t rows, cols, row_stride, col_stride;
};

// Rows first..first+size-1, or the `size` rows in `listed` where that is set.
struct RowBlock {
  std::ptrdiff_t first, size;
  const std::ptrdiff_t* listed = nullptr;
};

// The transforms on tables need column lengths that are a multiple of this.
constexpr std::ptrdiff_t kWidestVector = 8;

// Passed to `cross` for a product with no triangle to skip.
constexpr std::ptrdiff_t kWholeProduct = PTRDIFF_MAX / 2;

// A pattern has one bit for each of this many rows, and selects from this many columns at once.
constexpr int kPatternRows = 4;
constexpr std::ptrdiff_t kLookupWidth = 24;

// An enumeration holds the cells of this many outcomes in registers.
constexpr int kLeafOutcomes = 4;

// Sets of outcomes, ascending as bit masks, with every set of the first kLeafOutcomes among them.
struct SetTree {
  const std::ptrdiff_t* parent;  // the position of each set without its last outcome
  const std::ptrdiff_t* within;  // the number of sets within the first k outcomes
};

struct EnumerationPlan {
  int outcomes;
  SetTree terms, moments;
  const std::ptrdiff_t* term_columns;  // the position of each term among the moments
};

struct Kernels {
  using Size = std::ptrdiff_t;
  using Columns = const double* const*;

  const char* name;

  // out[i + j*stride] += a[i] . b[j]. Entries with i > j + diagonal may be skipped.
  void (*cross)(Columns a, Size a_count, Columns b, Size b_count, Size length, double* out,
                Size stride, Size diagonal);
  // out[j] = sum over k of weights[k + j*stride] * in[k], added to out[j] if `accumulate`.
  void (*combine)(Columns in, Size in_count, const double* weights, Size stride, double* const* out,
                  Size out_count, Size length, bool accumulate);
  // out[j + i*kLookupWidth] += the sum of b[j] over the rows whose bits are set in patterns[i].
  void (*sum_selected)(const std::uint8_t* const* patterns, Size count, Columns b, Size b_count,
                       Size length, double* out);
  // out[j] = (x[rows, columns[j]] - shift) * scale, with shift and scale indexed like x's columns.
  void (*pack)(const MatrixView& x, const RowBlock& rows, const Size* columns, Size column_count,
               const double* shift, const double* scale, double* const* out);

  double (*dot)(const double* a, const double* b, Size length);
  void (*add_scaled)(double factor, const double* x, double* out, Size length);
  void (*multiply)(const double* a, const double* b, double* out, Size length);
  // One column of a rank-one Cholesky update: l = (l + sign*s*x) / c, then x = c*x - s*l.
  void (*rotate)(double c, double s, double sign, double* l, double* x, Size length);

  // A table holds 2^bits columns of `length`; each becomes the sum over its subsets or supersets.
  void (*subset_sums)(double* table, int bits, Size length);
  void (*superset_sums)(double* table, int bits, Size length);
  // Log weights become probabilities; the log of each row's normalizer is added to `loss`.
  void (*softmax)(double* table, Size cells, Size length, double* loss);
  // The same for `count` pairs of cells. The first of each has log weight zero, and is not stored.
  void (*logistic)(double* logits, Size count, Size length, double* loss);
  // All three steps for kWidestVector rows of a table with a column per moment. `work` is aligned,
  // with a widest vector for each set within each number of outcomes.
  void (*enumerate)(const EnumerationPlan& plan, double* table, Size stride, double* loss,
                    double* work);

  // With B = 1 where the row's cell contains `term`: loss -= B*f, and out = weight * (mean - B).
  void (*subtract_observed)(const double* f, const std::int32_t* cells, std::int32_t term,
                            double* loss, Size length);
  void (*residual)(const double* mean, const std::int32_t* cells, std::int32_t term,
                   const double* weight, double* out, Size length);
  // out = weight * (joint - a*b)
  void (*covariance)(const double* joint, const double* a, const double* b, const double* weight,
                     double* out, Size length);
};

// The table in use: the widest that this processor runs, unless another was selected.
const Kernels& kernels();

// The i-th table that this processor runs, widest first; null past the last.
const Kernels* supported_kernels(int i);

void select_kernels(const Kernels& table);

}  // namespace mvb

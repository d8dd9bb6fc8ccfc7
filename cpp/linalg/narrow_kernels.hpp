#pragma once

// Inner loops on numbers narrower than a double: those that the caller holds, and our own rounded
// copies. Like kernels.hpp, this must not define any inline function.

#include "linalg/kernels.hpp"

namespace mvb {

// The loops on floats need lengths that are a multiple of this.
constexpr std::ptrdiff_t kWidestFloats = 16;

// The largest size of a rounded entry.
constexpr double kLargestShort = 32767;

// A loop over a sparse column, or a step of a small group, waits on one number at a time, and takes
// little longer on this many. So problems are solved side by side, each in a lane of its own.
constexpr int kAbreast = 4;

// A sparse column holds a multiple of this many entries.
constexpr int kEntryRun = 4;

struct NarrowEntry {
  std::int32_t row;
  float value;
};

// The stored numbers, less `shift` times a column that all share.
struct NarrowColumn {
  const void* stored;  // shorts for all the rows, or entries
  std::int32_t size;   // of the entries; negative for shorts
  float step;          // what a short counts
  float shift;
  float total, square;  // its products with the shared column, and with itself
};

// A MatrixView of narrower numbers, which its strides count.
template <class T>
struct NarrowView {
  const T* data;
  std::ptrdiff_t rows, cols, row_stride, col_stride;
};

// Genotypes of two bits, as words of kWordRows rows. Word w of variant j is at w*kTileStride + j,
// a stride that keeps one variant's words from sharing a set of the cache.
constexpr std::ptrdiff_t kWordRows = 32, kTileVariants = 512, kTileStride = kTileVariants + 8;

struct GenotypeTile {
  const std::uint64_t* words;
  std::ptrdiff_t word_count, variants;
  const double* of_code;  // the number for which each of the four codes stands
};

struct SweepKernels;

// Every table of kernels is one of these.
struct NarrowKernels : Kernels {
  template <class T>
  using Pack = void (*)(const NarrowView<T>& x, const RowBlock& rows, const Size* columns,
                        Size column_count, const double* shift, const double* scale,
                        double* const* out);
  Pack<float> pack_floats;
  Pack<std::uint8_t> pack_bytes;
  Pack<std::int8_t> pack_signed_bytes;
  // Rounds x, of any length, to multiples of a step, which it returns.
  double (*round_to_shorts)(const double* x, std::int16_t* out, Size length);
  // On the stored part of a column, and one float for each of the rows.
  float (*dot_stored)(const NarrowColumn& column, const float* values, Size rows);
  void (*add_stored)(float factor, const NarrowColumn& column, float* values, Size rows);
  // For `count` columns of shorts that follow one another, and `lanes` interleaved vectors, which
  // are one or kAbreast. Each sum is taken in at least four parts.
  void (*cross_shorts)(const std::int16_t* columns, Size count, const float* values, Size rows,
                       int lanes, float* out);
  // out[j*width + v] += the sum over rows i of variant j times values[i*width + v], for v < count.
  using TileProducts = void (*)(const GenotypeTile& tile, const double* values, Size width,
                                Size count, double* out);
  TileProducts add_genotype_products, add_rough_genotype_products;  // the latter sums in floats
  // Adds the numbers of codes 1, 2 and 3 in the rows whose low bit is set in `chosen`.
  void (*count_codes)(const std::uint8_t* variant, const std::uint64_t* chosen, Size words,
                      std::int32_t* counts);
  const SweepKernels* sweeps;
};

const NarrowKernels& narrow_kernels();

}  // namespace mvb

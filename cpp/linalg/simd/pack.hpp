#pragma once

// Copies a block of the caller's matrix, of any type and order, into shifted and scaled columns.

#include <type_traits>

#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr Size kLineDoubles = 8, kShortRow = 256;

inline Size row_at(const RowBlock& rows, Size i) {
  return rows.listed ? rows.listed[i] : rows.first + i;
}

// Fills a register of doubles. Compilers widen bytes well only by way of 32-bit integers.
template <class Wide, class T>
inline Wide load_widened(const T* p) {
  constexpr int kCount = sizeof(Wide) / sizeof(double);
  using Lane = std::conditional_t<sizeof(T) == 1, std::int32_t, T>;
  typedef Lane Stored __attribute__((vector_size(kCount * sizeof(Lane))));
  Lane lanes[kCount];
  for (int i = 0; i < kCount; ++i) lanes[i] = p[i];
  Stored stored;
  __builtin_memcpy(&stored, lanes, sizeof stored);
  return __builtin_convertvector(stored, Wide);
}

// Four neighbouring columns of four rows, written as columns at out[.] + at.
template <class T>
inline void transpose_four(const T* const* row, Size column, const double* shift,
                           const double* scale, double* const* out, Size at) {
#if defined(__AVX2__)
  const __m256d centre = _mm256_loadu_pd(shift + column), factor = _mm256_loadu_pd(scale + column);
  typedef double Four __attribute__((vector_size(32)));
  __m256d r[4];
  for (int i = 0; i < 4; ++i) r[i] = (load_widened<Four>(row[i] + column) - centre) * factor;
  const __m256d even01 = _mm256_unpacklo_pd(r[0], r[1]), odd01 = _mm256_unpackhi_pd(r[0], r[1]);
  const __m256d even23 = _mm256_unpacklo_pd(r[2], r[3]), odd23 = _mm256_unpackhi_pd(r[2], r[3]);
  _mm256_storeu_pd(out[0] + at, _mm256_permute2f128_pd(even01, even23, 0x20));
  _mm256_storeu_pd(out[1] + at, _mm256_permute2f128_pd(odd01, odd23, 0x20));
  _mm256_storeu_pd(out[2] + at, _mm256_permute2f128_pd(even01, even23, 0x31));
  _mm256_storeu_pd(out[3] + at, _mm256_permute2f128_pd(odd01, odd23, 0x31));
#elif defined(MVB_NEON)
  for (Size j = 0; j < 4; j += 2) {
    const Vec centre = load(shift + column + j), factor = load(scale + column + j);
    for (int i = 0; i < 4; i += 2) {
      const Vec upper = (load_widened<Vec>(row[i] + column + j) - centre) * factor;
      const Vec lower = (load_widened<Vec>(row[i + 1] + column + j) - centre) * factor;
      store(out[j] + at + i, vzip1q_f64(upper, lower));
      store(out[j + 1] + at + i, vzip2q_f64(upper, lower));
    }
  }
#else
  for (Size j = column; j < column + 4; ++j) {
    for (int i = 0; i < 4; ++i) out[j - column][at + i] = (row[i][j] - shift[j]) * scale[j];
  }
#endif
}

// Eight rows at a time, so that each cache line of the output is written once. `columns` ascend.
template <class View>
void pack_row_major(const View& x, const RowBlock& rows, const Size* columns, Size column_count,
                    const double* shift, const double* scale, double* const* out) {
  // Short rows share pages, and memory is fastest when asked for their lines in order.
  const bool in_order = !rows.listed && 0 < x.row_stride && x.row_stride <= kShortRow &&
                        x.row_stride <= kLineDoubles * column_count;
  for (Size i = 0; i < rows.size; i += kLineDoubles) {
    const Size height = smaller(kLineDoubles, rows.size - i);
    decltype(x.data) row[kLineDoubles], next[kLineDoubles];
    for (Size r = 0; r < kLineDoubles; ++r) {
      row[r] = x.data + row_at(rows, smaller(i + r, rows.size - 1)) * x.row_stride;
      next[r] = x.data + row_at(rows, smaller(i + r + kLineDoubles, rows.size - 1)) * x.row_stride;
    }
    for (Size j = 0, line = 0; j < column_count;) {
      const Size column = columns[j];
      for (; in_order && line < column + 4; ++line) {
        __builtin_prefetch(row[0] + (2 * x.row_stride + line) * kLineDoubles, 0, 2);
      }
      if (height == kLineDoubles && j + 4 <= column_count && columns[j + 3] == column + 3) {
        for (Size r = 0; !in_order && r < 4; ++r) {
          __builtin_prefetch(next[r + (j & 4)] + column, 0, 2);
        }
        transpose_four(row, column, shift, scale, out + j, i);
        transpose_four(row + 4, column, shift, scale, out + j, i + 4);
        j += 4;
      } else {
        for (Size r = 0; r < height; ++r) {
          out[j][i + r] = (row[r][column] - shift[column]) * scale[column];
        }
        ++j;
      }
    }
  }
}

template <class View>
void pack(const View& x, const RowBlock& rows, const Size* columns, Size column_count,
          const double* shift, const double* scale, double* const* out) {
  if (x.col_stride == 1 && x.cols > 1) {
    return pack_row_major(x, rows, columns, column_count, shift, scale, out);
  }
  for (Size j = 0; j < column_count; ++j) {
    const auto* __restrict from = x.data + columns[j] * x.col_stride;
    double* __restrict to = out[j];
    const double centre = shift[columns[j]], factor = scale[columns[j]];
    if (rows.listed || x.row_stride != 1) {
      for (Size i = 0; i < rows.size; ++i) {
        to[i] = (from[row_at(rows, i) * x.row_stride] - centre) * factor;
      }
      continue;
    }
    // The prefetcher does not follow the jump from one short run of a column to the next.
    const auto* next = x.data + columns[smaller(j + 1, column_count - 1)] * x.col_stride;
    Size i = 0;
    for (; i + kLineDoubles <= rows.size; i += kLineDoubles) {
      __builtin_prefetch(next + rows.first + i, 0, 2);
      for (Size v = i; v < i + kLineDoubles; v += kLanes) {
        store(to + v, (load_widened<Vec>(from + rows.first + v) - centre) * factor);
      }
    }
    for (; i < rows.size; ++i) to[i] = (from[rows.first + i] - centre) * factor;
  }
}

}  // namespace
}  // namespace mvb

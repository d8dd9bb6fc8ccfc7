#pragma once

// Matrix products on lists of columns, tiled so that the running sums stay in registers.

#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr int kTileRows = 4;
constexpr int kTileCols = kRegisters == 32 ? 6 : kLanes == 4 ? 3 : 2;
constexpr Size kCachedDoubles = 48 * 1024;  // the share of the level-2 cache that a product reuses

template <int M, int N, class Load>
inline void cross_step(Columns a, Columns b, Vec (&sums)[M][N], Load read) {
  Vec right[N];
#pragma GCC unroll 6
  for (int j = 0; j < N; ++j) right[j] = read(b[j]);
#pragma GCC unroll 4
  for (int i = 0; i < M; ++i) {
    const Vec left = read(a[i]);
#pragma GCC unroll 6
    for (int j = 0; j < N; ++j) sums[i][j] += left * right[j];
  }
}

template <int M, int N>
void cross_tile(Columns a, Columns b, Size length, double* out, Size stride) {
  Vec sums[M][N];
#pragma GCC unroll 24
  for (int k = 0; k < M * N; ++k) sums[k / N][k % N] = Vec{};
  Size r = 0;
  for (; r + kLanes <= length; r += kLanes) {
    cross_step(a, b, sums, [=](const double* column) { return load(column + r); });
  }
  if (r < length) {
    cross_step(a, b, sums, [=](const double* col) { return load_first(col + r, length - r); });
  }
#pragma GCC unroll 6
  for (int j = 0; j < N; ++j) {
    if constexpr (M == 4) {
      add_four_sums(sums[0][j], sums[1][j], sums[2][j], sums[3][j], out + j * stride);
    } else {
#pragma GCC unroll 4
      for (int i = 0; i < M; ++i) out[i + j * stride] += sum(sums[i][j]);
    }
  }
}

template <int N>
void cross_strip(Columns a, Size a_count, Columns b, Size b_count, Size length, double* out,
                 Size stride) {
  if constexpr (N > 1) {
    if (b_count < N) return cross_strip<N - 1>(a, a_count, b, b_count, length, out, stride);
  }
  Size i = 0;
  for (; i + kTileRows <= a_count; i += kTileRows) {
    cross_tile<kTileRows, N>(a + i, b, length, out + i, stride);
  }
  if (a_count - i == 3) cross_tile<3, N>(a + i, b, length, out + i, stride);
  if (a_count - i == 2) cross_tile<2, N>(a + i, b, length, out + i, stride);
  if (a_count - i == 1) cross_tile<1, N>(a + i, b, length, out + i, stride);
}

void cross(Columns a, Size a_count, Columns b, Size b_count, Size length, double* out, Size stride,
           Size diagonal) {
  const Size chunk = (kCachedDoubles / (length + 1) / kTileRows + 1) * kTileRows;
  for (Size i = 0; i < a_count; i += chunk) {
    for (Size j = 0; j < b_count; j += kTileCols) {
      const Size needed = smaller(a_count, smaller(j + kTileCols, b_count) + diagonal) - i;
      if (needed <= 0) continue;
      cross_strip<kTileCols>(a + i, smaller(chunk, needed), b + j, b_count - j, length,
                             out + i + j * stride, stride);
    }
  }
}

// V vectors of N outputs from row r on. A `Partial` tile is one vector of `lanes` lanes.
template <int V, int N, bool Partial>
void combine_tile(Columns in, Size in_count, const double* weights, Size stride, double* const* out,
                  Size r, Size lanes, bool accumulate) {
  const auto read = [=](const double* column, int v) {
    return Partial ? load_first(column + r, lanes) : load(column + r + v * kLanes);
  };
  Vec sums[V][N];
#pragma GCC unroll 24
  for (int k = 0; k < V * N; ++k) sums[k / N][k % N] = accumulate ? read(out[k % N], k / N) : Vec{};
  for (Size k = 0; k < in_count; ++k) {
    Vec values[V];
#pragma GCC unroll 8
    for (int v = 0; v < V; ++v) values[v] = read(in[k], v);
#pragma GCC unroll 6
    for (int j = 0; j < N; ++j) {
      const Vec weight = splat(weights[k + j * stride]);
#pragma GCC unroll 8
      for (int v = 0; v < V; ++v) sums[v][j] += values[v] * weight;
    }
  }
#pragma GCC unroll 24
  for (int k = 0; k < V * N; ++k) {
    if (Partial) store_first(out[k % N] + r, sums[k / N][k % N], lanes);
    if (!Partial) store(out[k % N] + r + k / N * kLanes, sums[k / N][k % N]);
  }
}

template <int N>
void combine_strip(Columns in, Size in_count, const double* weights, Size stride,
                   double* const* out, Size out_count, Size length, bool accumulate) {
  if constexpr (N > 1) {
    if (out_count < N) {
      return combine_strip<N - 1>(in, in_count, weights, stride, out, out_count, length,
                                  accumulate);
    }
  }
  constexpr int kVectors = N == 1 ? 8 : kLanes == 4 ? 3 : 4;
  Size r = 0;
  for (; r + kVectors * kLanes <= length; r += kVectors * kLanes) {
    combine_tile<kVectors, N, false>(in, in_count, weights, stride, out, r, kLanes, accumulate);
  }
  for (; r + 2 * kLanes <= length; r += 2 * kLanes) {
    combine_tile<2, N, false>(in, in_count, weights, stride, out, r, kLanes, accumulate);
  }
  for (; r < length; r += kLanes) {
    combine_tile<1, N, true>(in, in_count, weights, stride, out, r, smaller(kLanes, length - r),
                             accumulate);
  }
}

void combine(Columns in, Size in_count, const double* weights, Size stride, double* const* out,
             Size out_count, Size length, bool accumulate) {
  // A single output is bound by memory, where the prefetcher follows only a few columns at once.
  const Size chunk = out_count == 1 ? 16 : 64;
  Size k = 0;
  do {
    for (Size j = 0; j < out_count; j += kTileCols) {
      combine_strip<kTileCols>(in + k, smaller(chunk, in_count - k), weights + k + j * stride,
                               stride, out + j, out_count - j, length, accumulate || k > 0);
    }
    k += chunk;
  } while (k < in_count);
}

double dot(const double* a, const double* b, Size length) {
  Vec even{}, odd{};
  Size i = 0;
  for (; i + 2 * kLanes <= length; i += 2 * kLanes) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + kLanes) * load(b + i + kLanes);
  }
  for (; i < length; i += kLanes) {
    const Size lanes = smaller(kLanes, length - i);
    even += load_first(a + i, lanes) * load_first(b + i, lanes);
  }
  return sum(even + odd);
}

void add_scaled(double factor, const double* __restrict x, double* __restrict out, Size length) {
  for (Size i = 0; i < length; ++i) out[i] += factor * x[i];
}

void multiply(const double* a, const double* b, double* out, Size length) {
  Size i = 0;
  for (; i + kLanes <= length; i += kLanes) store(out + i, load(a + i) * load(b + i));
  for (; i < length; ++i) out[i] = a[i] * b[i];
}

void rotate(double c, double s, double sign, double* __restrict l, double* __restrict x,
            Size length) {
  const double inverse = 1 / c, mix = sign * s;
  for (Size i = 0; i < length; ++i) {
    l[i] = (l[i] + mix * x[i]) * inverse;
    x[i] = c * x[i] - s * l[i];
  }
}

}  // namespace
}  // namespace mvb

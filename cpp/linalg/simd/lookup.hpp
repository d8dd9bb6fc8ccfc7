#pragma once

// Products with columns of two values, by the method of four Russians: four rows can be summed in
// only sixteen ways, so each way is summed once and every column looks its own up.

#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr Size kLookupVectors = kLookupWidth / kLanes;
constexpr Size kTables = 8;  // they fill most of the level-1 cache
using Lookup = Vec[1 << kPatternRows][kLookupVectors];

inline void fill_lookup(Columns b, Size b_count, Size first, Size rows, Lookup& table) {
  for (Size v = 0; v < kLookupVectors; ++v) {
    Vec sums[1 << kPatternRows];
    sums[0] = Vec{};
#pragma GCC unroll 4
    for (int r = 0; r < kPatternRows; ++r) {
      Vec row{};
      if (r < rows) {
#pragma GCC unroll 8
        for (Size lane = 0; lane < kLanes; ++lane) {
          row[lane] = b[smaller(v * kLanes + lane, b_count - 1)][first + r];
        }
      }
#pragma GCC unroll 8
      for (int without = 0; without < 1 << r; ++without) {
        sums[without | 1 << r] = sums[without] + row;
      }
    }
#pragma GCC unroll 16
    for (int pattern = 0; pattern < 1 << kPatternRows; ++pattern) table[pattern][v] = sums[pattern];
  }
}

void sum_selected(const std::uint8_t* const* patterns, Size count, Columns b, Size b_count,
                  Size length, double* out) {
  Lookup tables[kTables];
  for (Size first = 0; first < length; first += kTables * kPatternRows) {
    const Size used = smaller(kTables, (length - first + kPatternRows - 1) / kPatternRows);
    for (Size t = 0; t < used; ++t) {
      const Size row = first + t * kPatternRows;
      fill_lookup(b, b_count, row, length - row, tables[t]);
    }
    for (Size i = 0; i < count; ++i) {
      const std::uint8_t* pattern = patterns[i] + first / kPatternRows;
      double* total = out + i * kLookupWidth;
      Vec sums[kLookupVectors];
#pragma GCC unroll 12
      for (Size v = 0; v < kLookupVectors; ++v) sums[v] = load(total + v * kLanes);
      for (Size t = 0; t < used; ++t) {
#pragma GCC unroll 12
        for (Size v = 0; v < kLookupVectors; ++v) sums[v] += tables[t][pattern[t]][v];
      }
#pragma GCC unroll 12
      for (Size v = 0; v < kLookupVectors; ++v) store(total + v * kLanes, sums[v]);
    }
  }
}

}  // namespace
}  // namespace mvb

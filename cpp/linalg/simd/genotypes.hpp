#pragma once

// Products with genotypes of two bits. Two rows have only sixteen pairs of codes, so the sum for
// each pair is made once, and every variant of a tile looks its own up.

#include "linalg/narrow_kernels.hpp"
#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr int kPairs = kWordRows / 2;

template <class Real>
struct Register {
  typedef Real Type __attribute__((vector_size(sizeof(Vec))));
  static constexpr int kSize = sizeof(Vec) / sizeof(Real);
};

#if defined(__AVX512F__)
// A lane for each variant. A table is one or two registers, and a permutation looks up all lanes.
template <class Real>
constexpr int kMostVectors = 6;
constexpr int kGroups = 4;

inline __m512d look_up(const __m512d (&table)[2], __m512i codes) {
  return _mm512_permutex2var_pd(table[0], codes, table[1]);
}
inline __m512 look_up(const __m512 (&table)[1], __m512i codes) {
  return _mm512_maskz_permutexvar_ps(0xffff, codes, table[0]);
}

// For a register's variants, the codes of as many rows as a lane holds: a word, or a half of it.
template <class Real>
inline Bits codes_at(const std::uint64_t* words, int half) {
  const __m512i first = _mm512_loadu_si512(words);
  if constexpr (sizeof(Real) == 8) return reinterpret_cast<Bits>(first);
  const __m512i even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
  const __m512i lanes = _mm512_add_epi32(even, _mm512_set1_epi32(half));
  return reinterpret_cast<Bits>(
      _mm512_permutex2var_epi32(first, lanes, _mm512_loadu_si512(words + 8)));
}

template <class Real, int kVectors>
void add_tile(const GenotypeTile& tile, const double* values, Size width, double* out) {
  using Lanes = typename Register<Real>::Type;
  constexpr int kSize = Register<Real>::kSize, kParts = 16 / kSize, kHalves = 2 / kParts;
  Lanes first[kParts], second[kParts];
  for (int codes = 0; codes < 16; ++codes) {
    first[codes / kSize][codes % kSize] = static_cast<Real>(tile.of_code[codes & 3]);
    second[codes / kSize][codes % kSize] = static_cast<Real>(tile.of_code[codes >> 2]);
  }
  Lanes sums[kTileVariants / kSize][kVectors] = {}, tables[kPairs][kVectors][kParts];
  for (Size w = 0; w < tile.word_count; ++w) {
    for (int pair = 0; pair < kPairs; ++pair, values += 2 * width) {
      for (int v = 0; v < kVectors; ++v) {
        const Real a = static_cast<Real>(values[v]), b = static_cast<Real>(values[width + v]);
        for (int k = 0; k < kParts; ++k) tables[pair][v][k] = first[k] * a + second[k] * b;
      }
    }
    for (Size group = 0; group * kSize < tile.variants; group += kGroups) {
      Lanes own[kGroups][kVectors] = {};
#pragma GCC unroll 1
      for (int half = 0; half < kHalves; ++half) {
        Bits codes[kGroups];
#pragma GCC unroll 4
        for (int g = 0; g < kGroups; ++g) {
          codes[g] = codes_at<Real>(tile.words + w * kTileStride + (group + g) * kSize, half);
        }
#pragma GCC unroll 1
        for (int pair = 0; pair < kPairs / kHalves; ++pair) {
          const auto& table = tables[half * kPairs / kHalves + pair];
#pragma GCC unroll 6
          for (int v = 0; v < kVectors; ++v) {
#pragma GCC unroll 4
            for (int g = 0; g < kGroups; ++g) {
              own[g][v] += look_up(table[v], reinterpret_cast<__m512i>(codes[g]));
            }
          }
#pragma GCC unroll 4
          for (int g = 0; g < kGroups; ++g) codes[g] >>= 4;
        }
      }
#pragma GCC unroll 4
      for (int g = 0; g < kGroups; ++g) {
#pragma GCC unroll 6
        for (int v = 0; v < kVectors; ++v) sums[group + g][v] += own[g][v];
      }
    }
  }
  for (Size j = 0; j < tile.variants; ++j) {
    for (int v = 0; v < kVectors; ++v) out[j * width + v] += sums[j / kSize][v][j % kSize];
  }
}
#else
// A lane for each vector, and tables that stay in the level-1 cache.
template <class Real>
constexpr int kMostVectors = (sizeof(Vec) == 16 ? 3 : 2) * Register<Real>::kSize;

template <class Real, int kVectors>
void add_tile(const GenotypeTile& tile, const double* values, Size width, double* out) {
  using Lanes = typename Register<Real>::Type;
  constexpr int kSize = Register<Real>::kSize, kParts = (kVectors + kSize - 1) / kSize;
  Lanes sums[kTileVariants][kParts] = {}, tables[kParts][kPairs][16];
  Real of_code[4];
  for (int code = 0; code < 4; ++code) of_code[code] = static_cast<Real>(tile.of_code[code]);
  for (Size w = 0; w < tile.word_count; ++w) {
    for (int pair = 0; pair < kPairs; ++pair, values += 2 * width) {
      Lanes a[kParts] = {}, b[kParts] = {};
      for (int v = 0; v < kVectors; ++v) {
        a[v / kSize][v % kSize] = static_cast<Real>(values[v]);
        b[v / kSize][v % kSize] = static_cast<Real>(values[width + v]);
      }
      for (int k = 0; k < kParts; ++k) {
        for (int codes = 0; codes < 16; ++codes) {
          tables[k][pair][codes] = a[k] * of_code[codes & 3] + b[k] * of_code[codes >> 2];
        }
      }
    }
    for (Size j = 0; j < tile.variants; ++j) {
      // With a pair of codes to each byte, one move finds the offset of its entry.
      const std::uint64_t word = tile.words[w * kTileStride + j], kHigh = 0xf0f0f0f0f0f0f0f0;
      const std::uint64_t offsets[2] = {word << 4 & kHigh, word & kHigh};
      Lanes own[2][kParts] = {};
#pragma GCC unroll 16
      for (int pair = 0; pair < kPairs; ++pair) {
        const Size offset = static_cast<std::uint8_t>(offsets[pair % 2] >> pair / 2 * 8);
#pragma GCC unroll 3
        for (int k = 0; k < kParts; ++k) {
          const char* table = reinterpret_cast<const char*>(tables[k][pair]);
          own[pair % 2][k] += *reinterpret_cast<const Lanes*>(table + offset * (sizeof(Vec) / 16));
        }
      }
#pragma GCC unroll 3
      for (int k = 0; k < kParts; ++k) sums[j][k] += own[0][k] + own[1][k];
    }
  }
  for (Size j = 0; j < tile.variants; ++j) {
    for (int v = 0; v < kVectors; ++v) out[j * width + v] += sums[j][v / kSize][v % kSize];
  }
}
#endif

// So many vectors at a time, and then those that remain.
template <class Real, int kVectors = kMostVectors<Real>>
void add_tiles(const GenotypeTile& tile, const double* values, Size width, Size left, double* out) {
  for (; left >= kVectors; left -= kVectors, values += kVectors, out += kVectors) {
    add_tile<Real, kVectors>(tile, values, width, out);
  }
  if constexpr (kVectors > 1) add_tiles<Real, kVectors - 1>(tile, values, width, left, out);
}

void count_codes(const std::uint8_t* variant, const std::uint64_t* chosen, Size words,
                 std::int32_t* counts) {
  std::int64_t low = 0, high = 0, both = 0;
  for (Size w = 0; w < words; ++w) {
    std::uint64_t word;
    __builtin_memcpy(&word, variant + w * sizeof word, sizeof word);
    low += __builtin_popcountll(word & chosen[w]);
    high += __builtin_popcountll(word >> 1 & chosen[w]);
    both += __builtin_popcountll(word & word >> 1 & chosen[w]);
  }
  counts[0] += low - both;
  counts[1] += high - both;
  counts[2] += both;
}

}  // namespace
}  // namespace mvb

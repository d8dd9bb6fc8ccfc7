#pragma once

// Products of floats, of 16-bit integers and of sparse entries, with one lane or with kAbreast.

#include "linalg/narrow_kernels.hpp"
#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr Size kFloatLanes = 2 * kLanes;

typedef float FloatVec __attribute__((vector_size(kLanes * 8), aligned(4)));
typedef std::int32_t IntVec __attribute__((vector_size(kLanes * 8)));
typedef std::int16_t ShortVec __attribute__((vector_size(kLanes * 4), aligned(2)));

inline FloatVec load(const float* p) { return *reinterpret_cast<const FloatVec*>(p); }

inline FloatVec load(const std::int16_t* p) {
  const ShortVec shorts = *reinterpret_cast<const ShortVec*>(p);
  // GCC would widen each half apart.
#if defined(__AVX512F__)
  const IntVec ints = IntVec(_mm512_maskz_cvtepi16_epi32(0xffff, __m256i(shorts)));
#elif defined(__AVX2__)
  const IntVec ints = IntVec(_mm256_cvtepi16_epi32(__m128i(shorts)));
#else
  const IntVec ints = __builtin_convertvector(shorts, IntVec);
#endif
  return __builtin_convertvector(ints, FloatVec);
}

typedef float Four __attribute__((vector_size(16)));

// A float for each lane.
template <int L>
struct NarrowOf {
  using Type = Four;
};
template <>
struct NarrowOf<1> {
  using Type = float;
};
template <int L>
using Narrow = typename NarrowOf<L>::Type;

inline void store(float* p, FloatVec v) { *reinterpret_cast<FloatVec*>(p) = v; }

// The sums of the entries that belong to each lane.
template <int L>
inline Narrow<L> fold(FloatVec v) {
  Four four{v[0], v[1], v[2], v[3]};
#pragma GCC unroll 4
  for (int k = 4; k < kFloatLanes; k += 4) four += Four{v[k], v[k + 1], v[k + 2], v[k + 3]};
  if constexpr (L == 1) {
    return (four[0] + four[2]) + (four[1] + four[3]);
  } else {
    return four;
  }
}

inline FloatVec repeated(float x) { return x - FloatVec{}; }
inline FloatVec repeated(Four x) {
#if defined(__AVX512F__)
  return _mm512_maskz_broadcast_f32x4(0xffff, x);
#elif defined(__AVX2__)
  return _mm256_set_m128(x, x);
#else
  return x;
#endif
}

// A vector of shorts as L vectors of floats, in which each short stands L times.
inline void spread(const std::int16_t* p, FloatVec (&out)[1]) { out[0] = load(p); }
inline void spread(const std::int16_t* p, FloatVec (&out)[kAbreast]) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  // With the even shorts in one half and the odd in the other, no shuffle crosses the middle.
  const __m128i shorts = _mm_loadu_si128(reinterpret_cast<const __m128i*>(p));
  const __m256i parity = _mm256_setr_epi32(1, 1, 1, 1, 1 << 16, 1 << 16, 1 << 16, 1 << 16);
  const __m256 x =
      _mm256_cvtepi32_ps(_mm256_madd_epi16(_mm256_broadcastsi128_si256(shorts), parity));
  out[0] = _mm256_permute_ps(x, 0x00);
  out[1] = _mm256_permute_ps(x, 0x55);
  out[2] = _mm256_permute_ps(x, 0xaa);
  out[3] = _mm256_permute_ps(x, 0xff);
#else
  const FloatVec x = load(p);
#pragma GCC unroll 4
  for (int k = 0; k < kAbreast; ++k) {
#if defined(__AVX512F__)
    const IntVec sources = IntVec{0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3} + 4 * k;
    out[k] = _mm512_maskz_permutexvar_ps(0xffff, __m512i(sources), x);
#else
    out[k] = FloatVec{x[k], x[k], x[k], x[k]};
#endif
  }
#endif
}

template <int L>
inline Narrow<L> dot_shorts(const std::int16_t* a, const float* b, Size rows) {
  FloatVec even[L] = {}, odd[L] = {};
  const auto add = [&](Size i, FloatVec(&sums)[L]) {
    FloatVec x[L];
    spread(a + i, x);
#pragma GCC unroll 4
    for (int k = 0; k < L; ++k) sums[k] += x[k] * load(b + L * i + k * kFloatLanes);
  };
  Size i = 0;
  for (; i + 2 * kFloatLanes <= rows; i += 2 * kFloatLanes) {
    // Columns mostly follow one another, and the processor's own prefetcher stops at each page.
    __builtin_prefetch(reinterpret_cast<const char*>(a + i) + 2048);
    add(i, even);
    add(i + kFloatLanes, odd);
  }
  if (i < rows) add(i, even);
  for (int k = 0; k < L; ++k) even[k] += odd[k];
  if constexpr (L > 1) even[0] = (even[0] + even[1]) + (even[2] + even[3]);
  return fold<L>(even[0]);
}

// Gather instructions are no faster than the loops on entries, and on many processors slower.
template <int L>
inline Narrow<L> dot_stored(const NarrowColumn& column, const float* values, Size rows) {
  if (column.size < 0) {
    return column.step *
           dot_shorts<L>(static_cast<const std::int16_t*>(column.stored), values, rows);
  }
  const auto* u = reinterpret_cast<const Narrow<L>*>(values);
  const auto* entry = static_cast<const NarrowEntry*>(column.stored);
  Narrow<L> sums[kEntryRun] = {};
  for (const NarrowEntry* end = entry + column.size; entry < end; entry += kEntryRun) {
    for (int k = 0; k < kEntryRun; ++k) sums[k] += entry[k].value * u[entry[k].row];
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

template <int L>
inline void add_stored(Narrow<L> factor, const NarrowColumn& column, float* values, Size rows) {
  if (column.size < 0) {
    const auto* shorts = static_cast<const std::int16_t*>(column.stored);
    const FloatVec factors = repeated(factor * column.step);
    FloatVec x[L];
    for (Size i = 0; i < rows; i += kFloatLanes) {
      spread(shorts + i, x);
#pragma GCC unroll 4
      for (int k = 0; k < L; ++k, values += kFloatLanes)
        store(values, load(values) + factors * x[k]);
    }
    return;
  }
  auto* u = reinterpret_cast<Narrow<L>*>(values);
  const auto* entry = static_cast<const NarrowEntry*>(column.stored);
  for (const NarrowEntry* end = entry + column.size; entry < end; entry += kEntryRun) {
    for (int k = 0; k < kEntryRun; ++k) u[entry[k].row] += factor * entry[k].value;
  }
}

template <int L>
struct TwoProducts {
  Narrow<L> first, second;
};

// a . b and a . c
template <int L>
inline TwoProducts<L> dot_floats(const float* a, const float* b, const float* c, Size length) {
  FloatVec sums[2][2] = {};
  const auto add = [&](Size i, FloatVec(&pair)[2]) {
    pair[0] += load(a + i) * load(b + i);
    pair[1] += load(a + i) * load(c + i);
  };
  Size i = 0;
  for (; i + 2 * kFloatLanes <= length; i += 2 * kFloatLanes) {
    add(i, sums[0]);
    add(i + kFloatLanes, sums[1]);
  }
  if (i < length) add(i, sums[0]);
  return {fold<L>(sums[0][0] + sums[1][0]), fold<L>(sums[0][1] + sums[1][1])};
}

inline void cross_shorts(const std::int16_t* columns, Size count, const float* values, Size rows,
                         int lanes, float* out) {
  for (Size j = 0; j < count; ++j, columns += rows) {
    if (lanes == 1) {
      out[j] = dot_shorts<1>(columns, values, rows);
    } else {
      reinterpret_cast<Four*>(out)[j] = dot_shorts<kAbreast>(columns, values, rows);
    }
  }
}

inline double round_to_shorts(const double* __restrict x, std::int16_t* __restrict out,
                              Size length) {
  Vec high{}, low{};
  for (Size i = 0; i < length; i += kLanes) {
    const Vec values = i + kLanes <= length ? load(x + i) : load_first(x + i, length - i);
    high = larger(high, values);
    low = larger(low, -values);
  }
  const Vec sizes = larger(high, low);
  double largest = 1e-15;  // keeps a float's products with the step from underflow
  for (Size k = 0; k < kLanes; ++k) largest = sizes[k] > largest ? sizes[k] : largest;
  const double factor = kLargestShort / largest;
  // Conversion truncates, which rounds down once the number is positive.
  for (Size i = 0; i < length; ++i) {
    out[i] = static_cast<std::int16_t>(static_cast<std::int32_t>(x[i] * factor + 32768.5) - 32768);
  }
  return 1 / factor;
}

}  // namespace
}  // namespace mvb

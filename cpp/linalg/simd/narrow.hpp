#pragma once

// Products of floats and of 16-bit integers.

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

template <class Number>
float dot_narrow(const Number* a, const float* b, Size length) {
  FloatVec even{}, odd{};
  Size i = 0;
  for (; i + 2 * kFloatLanes <= length; i += 2 * kFloatLanes) {
    // Columns mostly follow one another, and the processor's own prefetcher stops at each page.
    __builtin_prefetch(reinterpret_cast<const char*>(a + i) + 2048);
    even += load(a + i) * load(b + i);
    odd += load(a + i + kFloatLanes) * load(b + i + kFloatLanes);
  }
  if (i < length) even += load(a + i) * load(b + i);
  even += odd;
  typedef float Four __attribute__((vector_size(16)));
  Four four{};
#pragma GCC unroll 4
  for (int k = 0; k < kFloatLanes; k += 4) {
    four += Four{even[k], even[k + 1], even[k + 2], even[k + 3]};
  }
  return (four[0] + four[2]) + (four[1] + four[3]);
}

template <class Number>
void add_scaled_narrow(float factor, const Number* x, float* out, Size length) {
  for (Size i = 0; i < length; i += kFloatLanes) {
    *reinterpret_cast<FloatVec*>(out + i) = load(out + i) + factor * load(x + i);
  }
}

double round_to_shorts(const double* __restrict x, std::int16_t* __restrict out, Size length) {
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

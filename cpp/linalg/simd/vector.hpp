#pragma once

// One SIMD register of doubles, as wide as the flags of the including file allow. Everything in
// simd/ has internal linkage, so that the linker cannot mix code built for different processors.

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(MVB_NEON)
#include <arm_neon.h>
#endif

#include "linalg/kernels.hpp"

namespace mvb {
namespace {

using Size = Kernels::Size;
using Columns = Kernels::Columns;

#if defined(__AVX512F__)
constexpr Size kLanes = 8;
#elif defined(__AVX2__)
constexpr Size kLanes = 4;
#else
constexpr Size kLanes = 2;
#endif

#if defined(__AVX512F__) || defined(MVB_NEON)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

typedef double Vec __attribute__((vector_size(kLanes * 8)));
typedef double UnalignedVec __attribute__((vector_size(kLanes * 8), aligned(8)));
typedef std::uint64_t Bits __attribute__((vector_size(kLanes * 8)));

inline Size smaller(Size a, Size b) { return a < b ? a : b; }
inline Vec splat(double x) { return x - Vec{}; }
inline Vec load(const double* p) { return *reinterpret_cast<const UnalignedVec*>(p); }
inline void store(double* p, Vec v) { *reinterpret_cast<UnalignedVec*>(p) = v; }

#if defined(MVB_NEON)
inline Vec larger(Vec a, Vec b) { return vmaxq_f64(a, b); }
#else
inline Vec larger(Vec a, Vec b) { return a > b ? a : b; }
#endif

// The first n lanes, n <= kLanes; the others read as zero and are not written.
#if defined(__AVX512F__)
inline __mmask8 first_lanes(Size n) { return static_cast<__mmask8>((1u << n) - 1); }
inline Vec load_first(const double* p, Size n) { return _mm512_maskz_loadu_pd(first_lanes(n), p); }
inline void store_first(double* p, Vec v, Size n) { _mm512_mask_storeu_pd(p, first_lanes(n), v); }
#elif defined(__AVX2__)
inline __m256i first_lanes(Size n) {
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x(n), _mm256_setr_epi64x(0, 1, 2, 3));
}
inline Vec load_first(const double* p, Size n) { return _mm256_maskload_pd(p, first_lanes(n)); }
inline void store_first(double* p, Vec v, Size n) { _mm256_maskstore_pd(p, first_lanes(n), v); }
#else
inline Vec load_first(const double* p, Size n) { return n == kLanes ? load(p) : Vec{p[0], 0}; }
inline void store_first(double* p, Vec v, Size n) {
  for (Size i = 0; i < n; ++i) p[i] = v[i];
}
#endif

#if defined(__AVX2__)
inline __m256d fold_to_four(Vec v) {
#if defined(__AVX512F__)
  return __m256d{v[0], v[1], v[2], v[3]} + __m256d{v[4], v[5], v[6], v[7]};
#else
  return v;
#endif
}

inline double sum(Vec v) {
  const __m256d four = fold_to_four(v);
  return (four[0] + four[1]) + (four[2] + four[3]);
}

inline void add_four_sums(Vec a, Vec b, Vec c, Vec d, double* out) {
  const __m256d ab = _mm256_hadd_pd(fold_to_four(a), fold_to_four(b));
  const __m256d cd = _mm256_hadd_pd(fold_to_four(c), fold_to_four(d));
  const __m256d sums = _mm256_permute2f128_pd(ab, cd, 0x21) + _mm256_blend_pd(ab, cd, 0xc);
  _mm256_storeu_pd(out, _mm256_loadu_pd(out) + sums);
}
#elif defined(MVB_NEON)
inline double sum(Vec v) { return vaddvq_f64(v); }

inline void add_four_sums(Vec a, Vec b, Vec c, Vec d, double* out) {
  vst1q_f64(out, vld1q_f64(out) + vpaddq_f64(a, b));
  vst1q_f64(out + 2, vld1q_f64(out + 2) + vpaddq_f64(c, d));
}
#else
inline double sum(Vec v) { return v[0] + v[1]; }

inline void add_four_sums(Vec a, Vec b, Vec c, Vec d, double* out) {
  out[0] += sum(a);
  out[1] += sum(b);
  out[2] += sum(c);
  out[3] += sum(d);
}
#endif

// log 2 in two parts, so that an integer times the first is exact.
constexpr double kLog2High = 6.93147180369123816490e-01;
constexpr double kLog2Low = 1.90821492927058770002e-10;

// exp(x) for |x| <= 707.
inline Vec exp_moderate(Vec x) {
  const Vec rounder = splat(0x1.8p52);  // adding it leaves the nearest integer in the low bits
  const Vec shifted = x * 1.4426950408889634074 + rounder;
  const Vec k = shifted - rounder;
  const Vec r = x - k * kLog2High - k * kLog2Low;
  const Vec r2 = r * r;
  Vec even = splat(1.0 / 479001600), odd = splat(1.0 / 39916800);
  even = even * r2 + 1.0 / 3628800;
  odd = odd * r2 + 1.0 / 362880;
  even = even * r2 + 1.0 / 40320;
  odd = odd * r2 + 1.0 / 5040;
  even = even * r2 + 1.0 / 720;
  odd = odd * r2 + 1.0 / 120;
  even = even * r2 + 1.0 / 24;
  odd = odd * r2 + 1.0 / 6;
  even = even * r2 + 0.5;
  const Vec series = (odd * r + even) * r2 + r + 1.0;
  return reinterpret_cast<Vec>(reinterpret_cast<Bits>(series) +
                               (reinterpret_cast<Bits>(shifted) << 52));
}

// exp(x) for x <= 0, flushed to zero where the result would be subnormal.
inline Vec exp_nonpositive(Vec x) { return x < -707.0 ? Vec{} : exp_moderate(x); }

// log(x) for finite x >= 1: x = 2^k m with m near one, and log m = 2 atanh((m-1)/(m+1)).
inline Vec log_at_least_one(Vec x) {
  const Bits bits = reinterpret_cast<Bits>(x);
  const Bits exponent = (bits - 0x3fe6a09e667f3bcdULL) >> 52;  // counted from 1/sqrt(2)
  const Vec m = reinterpret_cast<Vec>(bits - (exponent << 52));
  const Vec k = reinterpret_cast<Vec>(exponent | 0x4330000000000000ULL) - 0x1p52;
  const Vec s = (m - 1.0) / (m + 1.0), s2 = s * s;
  Vec series = splat(2.0 / 19);
#pragma GCC unroll 9
  for (int odd = 17; odd > 0; odd -= 2) series = series * s2 + 2.0 / odd;
  return k * kLog2High + (series * s + k * kLog2Low);
}

}  // namespace
}  // namespace mvb

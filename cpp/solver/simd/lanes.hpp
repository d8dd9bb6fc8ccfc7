#pragma once

// A number for each of L problems, with the arithmetic of a double.

#include "linalg/simd/narrow.hpp"

namespace mvb {
namespace {

#if defined(__AVX2__)
typedef double Part __attribute__((vector_size(32)));
inline Part root(Part x) { return _mm256_sqrt_pd(x); }
inline Part blend(decltype(Part() < Part()) mask, Part yes, Part no) {
  return _mm256_blendv_pd(no, yes, Part(mask));
}
inline bool any(decltype(Part() < Part()) mask) { return _mm256_movemask_pd(Part(mask)); }
#else
using Part = Vec;
inline Part root(Part x) { return Part{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
inline Part blend(decltype(Part() < Part()) mask, Part yes, Part no) {
  return Part((Bits(mask) & Bits(yes)) | (~Bits(mask) & Bits(no)));
}
inline bool any(decltype(Part() < Part()) mask) { return mask[0] | mask[1]; }
#endif

inline double root(double x) { return __builtin_sqrt(x); }
inline double blend(bool holds, double yes, double no) { return holds ? yes : no; }
inline bool any(bool holds) { return holds; }

template <int L>
struct PartOf {
  using Type = Part;
};
template <>
struct PartOf<1> {
  using Type = double;
};

template <int L>
struct Lanes {
  using Each = typename PartOf<L>::Type;
  static constexpr int kParts = L * sizeof(double) / sizeof(Each), kLast = kParts - 1;

  struct Mask {
    decltype(Each() < Each()) parts[kParts];

    friend Mask operator&(Mask a, Mask b) {
      for (int k = 0; k < kParts; ++k) a.parts[k] &= b.parts[k];
      return a;
    }
    friend Mask operator|(Mask a, Mask b) {
      for (int k = 0; k < kParts; ++k) a.parts[k] |= b.parts[k];
      return a;
    }
    friend bool any(Mask a) { return any(a.parts[0] | a.parts[kLast]); }
  };

  template <class Result, class Value>
  static Result each(Value value) {
    Result result;
    for (int k = 0; k < kParts; ++k) result.parts[k] = value(k);
    return result;
  }

  Lanes() = default;
  Lanes(double x) {
    for (Each& part : parts) part = x - Each{};
  }

#define MVB_LANEWISE(Result, name, expression)            \
  friend Result name(Lanes first, Lanes second) {         \
    return each<Result>([&](int k) {                      \
      const Each a = first.parts[k], b = second.parts[k]; \
      return expression;                                  \
    });                                                   \
  }
  MVB_LANEWISE(Lanes, operator+, a + b)
  MVB_LANEWISE(Lanes, operator-, a - b)
  MVB_LANEWISE(Lanes, operator*, (a * b))
  MVB_LANEWISE(Lanes, operator/, a / b)
  MVB_LANEWISE(Lanes, max, a > b ? a : b)
  MVB_LANEWISE(Lanes, min, a < b ? a : b)
  MVB_LANEWISE(Mask, operator>, a > b)
  MVB_LANEWISE(Mask, operator!=, a != b)
#undef MVB_LANEWISE

  Lanes operator-() const {
    return each<Lanes>([&](int k) { return -parts[k]; });
  }
  Lanes& operator+=(Lanes other) { return *this = *this + other; }
  friend Lanes abs(Lanes x) { return max(x, -x); }
  friend Lanes sqrt(Lanes x) {
    return each<Lanes>([&](int k) { return root(x.parts[k]); });
  }
  friend Lanes where(Mask holds, Lanes yes, Lanes no) {
    return each<Lanes>([&](int k) { return blend(holds.parts[k], yes.parts[k], no.parts[k]); });
  }
  friend double largest(Lanes x) {
    double lanes[L], result;
    __builtin_memcpy(lanes, &x, sizeof(x));
    result = lanes[0];
    for (double lane : lanes) result = lane > result ? lane : result;
    return result;
  }

  Each parts[kParts];
};

inline float narrowed(Lanes<1> x) { return static_cast<float>(x.parts[0]); }
inline Lanes<1> widened(float x) { return x; }

inline Four narrowed(Lanes<kAbreast> x) {
#if defined(__AVX2__)
  return _mm256_cvtpd_ps(x.parts[0]);
#else
  return Four{float(x.parts[0][0]), float(x.parts[0][1]), float(x.parts[1][0]),
              float(x.parts[1][1])};
#endif
}

inline Lanes<kAbreast> widened(Four x) {
  Lanes<kAbreast> result;
#if defined(__AVX2__)
  result.parts[0] = _mm256_cvtps_pd(x);
#else
  result.parts[0] = Part{x[0], x[1]};
  result.parts[1] = Part{x[2], x[3]};
#endif
  return result;
}

}  // namespace
}  // namespace mvb

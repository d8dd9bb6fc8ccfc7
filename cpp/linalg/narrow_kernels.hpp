#pragma once

// Inner loops on numbers narrower than a double, for work that is bound by memory and whose result
// is corrected or bounded afterwards. Like kernels.hpp, this must not define any inline function.

#include "linalg/kernels.hpp"

namespace mvb {

// The loops on floats need lengths that are a multiple of this.
constexpr std::ptrdiff_t kWidestFloats = 16;

// The largest size of a rounded entry.
constexpr double kLargestShort = 32767;

// Every table of kernels is one of these.
struct NarrowKernels : Kernels {
  float (*dot_floats)(const float* a, const float* b, Size length);
  void (*add_scaled_floats)(float factor, const float* x, float* out, Size length);
  void (*add_scaled_shorts)(float factor, const std::int16_t* x, float* out, Size length);
  // Rounds x, of any length, to multiples of a step, which it returns.
  double (*round_to_shorts)(const double* x, std::int16_t* out, Size length);
  // Sums in at least four lanes.
  float (*dot_shorts)(const std::int16_t* a, const float* b, Size length);
};

const NarrowKernels& narrow_kernels();

}  // namespace mvb

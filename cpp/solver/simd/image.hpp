#pragma once

// The numbers of a SweepState as Lanes, and the combinations of its columns.

#include "solver/simd/lanes.hpp"
#include "solver/sweep_kernels.hpp"

namespace mvb {
namespace {

template <class Numbers>
inline auto get(const Numbers& numbers) {
  Lanes<sizeof(Numbers) / sizeof(double)> result;
  for (int k = 0; k < result.kParts; ++k) {
    __builtin_memcpy(&result.parts[k], numbers.lane + 2 * k, sizeof(result.parts[k]));
  }
  return result;
}

template <class Numbers>
inline void set(Numbers& numbers, decltype(get(Numbers())) value) {
  for (int k = 0; k < value.kParts; ++k) {
    __builtin_memcpy(numbers.lane + 2 * k, &value.parts[k], sizeof(value.parts[k]));
  }
}

// The floats of the i-th row or coordinate.
template <int L>
inline Narrow<L>& floats_at(float* floats, Size i) {
  return reinterpret_cast<Narrow<L>*>(floats)[i];
}

// After the rows, a state holds the shift, the total, and then the coordinates.
constexpr Size kShift = 0, kTotal = 1, kCoordinates = 2;

template <int L>
struct Image {
  float* stored;
  Size rows;
  double weight;
  Lanes<L> shift, total;

  Lanes<L> dot(const NarrowColumn& column) const {
    return widened(dot_stored<L>(column, stored, rows)) -
           (shift * (column.total + column.shift * weight) + total * column.shift);
  }

  void add(Lanes<L> factor, const NarrowColumn& column) {
    add_stored<L>(narrowed(factor), column, stored, rows);
    shift += factor * column.shift;
    total += factor * column.total;
  }

  Narrow<L>& tail(Size i) const { return floats_at<L>(stored, rows + i); }
};

template <int L>
inline Image<L> image_of(const SweepState<L>& state) {
  return {state.state.now, state.rows, state.weight, get(state.shift), get(state.total)};
}

}  // namespace
}  // namespace mvb

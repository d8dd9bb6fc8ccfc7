#pragma once

#include "linalg/narrow_kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

// Vectors to be taken side by side: at most kAbreast, all of one length.
using Several = std::vector<const Vector*>;

inline Several several(const std::vector<Vector>& vectors) {
  Several pointers;
  for (const Vector& each : vectors) pointers.push_back(&each);
  return pointers;
}

// Where any of them is not zero.
inline Indices nonzeros(const Several& vectors) {
  if (count(vectors) == 1) return nonzeros(*vectors[0]);
  Vector sizes = vectors[0]->cwiseAbs();
  for (Index k = 1; k < count(vectors); ++k) sizes += vectors[k]->cwiseAbs();
  return nonzeros(sizes);
}

// A row for each of L vectors, so that their entries interleave.
template <int L>
using Abreast = Eigen::Array<double, L, Eigen::Dynamic>;

// The last vector fills any lanes that are left over.
template <int L>
Abreast<L> interleaved(const Several& vectors) {
  const double* from[L];
  for (Index k = 0; k < L; ++k) from[k] = vectors[std::min(k, count(vectors) - 1)]->data();
  Abreast<L> result(L, vectors[0]->size());
  for (Index j = 0; j < result.cols(); ++j) {
#pragma GCC unroll 4
    for (int k = 0; k < L; ++k) result(k, j) = from[k][j];
  }
  return result;
}

// The first `size` lanes.
template <int L>
std::vector<Vector> separated(const Abreast<L>& lanes, Index size) {
  std::vector<Vector> result(L);
  double* to[L];
  for (int k = 0; k < L; ++k) {
    result[k].resize(lanes.cols());
    to[k] = result[k].data();
  }
  for (Index j = 0; j < lanes.cols(); ++j) {
#pragma GCC unroll 4
    for (int k = 0; k < L; ++k) to[k][j] = lanes(k, j);
  }
  result.resize(size);
  return result;
}

}  // namespace mvb

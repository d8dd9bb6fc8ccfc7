#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <numeric>
#include <vector>

namespace mvb {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Indices = std::vector<Index>;

// A set of outcomes, one bit each: a term of the model or a cell of the joint table.
using Mask = std::int32_t;
using Masks = std::vector<Mask>;

// Told the number and the objective of each step of a long computation. May be empty.
using Progress = std::function<void(Index step, double objective)>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <class Container>
Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

inline Indices all_indices(Index size) {
  Indices indices(size);
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

template <class Predicate>
Indices indices_where(Index size, Predicate holds) {
  Indices indices;
  indices.reserve(std::min<Index>(size, 256));
  for (Index i = 0; i < size; ++i) {
    if (holds(i)) indices.push_back(i);
  }
  return indices;
}

inline Indices nonzeros(const Vector& values) {
  return indices_where(values.size(), [&](Index i) { return values[i] != 0; });
}

// The places of some members of an ascending set.
inline Indices positions_in(const Indices& set, Indices members) {
  for (Index& j : members) j = std::lower_bound(set.begin(), set.end(), j) - set.begin();
  return members;
}

// Eigen's indexed views copy their index list several times over; these do not.
inline Vector gather(const Vector& values, const Indices& set) {
  Vector part(count(set));
  for (Index i = 0; i < count(set); ++i) part[i] = values[set[i]];
  return part;
}

inline Indices gather(const Indices& values, Indices set) {
  for (Index& i : set) i = values[i];
  return set;
}

inline Matrix gather(const Matrix& values, const Indices& rows, const Indices& cols) {
  Matrix part(count(rows), count(cols));
  for (Index j = 0; j < count(cols); ++j) {
    for (Index i = 0; i < count(rows); ++i) part(i, j) = values(rows[i], cols[j]);
  }
  return part;
}

inline void scatter(const Vector& part, const Indices& set, Vector& values) {
  for (Index i = 0; i < count(set); ++i) values[set[i]] = part[i];
}

inline double max_abs(const Vector& values) {
  return values.size() == 0 ? 0.0 : values.cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

// The pairs j <= k below `size`, and the place of one among them.
inline Index pair_count(Index size) { return size * (size + 1) / 2; }
inline Index pair_index(Index j, Index k) { return pair_count(std::max(j, k)) + std::min(j, k); }

inline void mirror_upper(Matrix& square) {
  square.triangularView<Eigen::StrictlyLower>() = square.transpose();
}

}  // namespace mvb

#pragma once

#include <utility>

#include "linalg/types.hpp"

namespace mvb {

// The random part of a mixed model, for rows that are sorted by group. Each of `terms` has an
// effect on each column of z. Term by term, they are b = L u with u standard normal.
struct RandomEffects {
  Matrix z;
  Indices terms;
  Indices starts;                                // the first row of each group, and the end
  std::vector<std::pair<Index, Index>> entries;  // those of L that are parameters

  Index groups() const { return count(starts) - 1; }
  Index dimension() const { return count(terms) * z.cols(); }
};

// Rules for the mean over a standard normal vector. The origin alone gives Laplace's approximation.
struct Quadrature {
  std::vector<Matrix> nodes;  // one a row
  std::vector<Vector> weights;
  Indices of_group;  // the rule that each group takes

  Index points() const { return weights[0].size(); }
};

}  // namespace mvb

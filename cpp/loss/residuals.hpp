#pragma once

#include "loss/family.hpp"
#include "loss/loss.hpp"

namespace mvb {

// The natural parameters of all rows: a column for each of `terms`, which ascend. Others are zero.
struct LinkTable {
  Indices terms;
  Matrix values;
};

using TermPairs = std::vector<std::pair<Index, Index>>;

// One pass over the rows, each weighted by `share` times its weight. It gives the requested sums
// that need no design, and fills a column of `by_row` with the residuals of each of `terms`, and
// then one with the covariances of each of `pairs`.
Evaluation differentiate_rows(const Family& family, const LinkTable& link, const double* weights,
                              double share, const Request& request, const Indices& terms,
                              const TermPairs& pairs, Matrix& by_row);

// The derivative of each row's weighted negative log-likelihood in its natural parameters.
inline Matrix residuals(const Family& family, const Indices& terms, const Matrix& link,
                        const Vector& weights) {
  Matrix by_row;
  differentiate_rows(family, {terms, link}, weights.data(), 1, {}, terms, {}, by_row);
  return by_row;
}

}  // namespace mvb

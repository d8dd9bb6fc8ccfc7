#pragma once

// The distribution of one outcome given the others: an exponential family in the outcome's score,
// whose natural parameter is the linear predictor of the node's regression.

#include <algorithm>

#include "linalg/panel.hpp"

namespace mvb {

// Columns for a run of rows. The variance and the third central moment carry the rows' weights.
struct NodeMoments {
  double* mean;      // holds the linear predictor on entry
  double* observed;  // the log weight of the observed level, which only a rating fills in
  double* log_normalizer;
  double* variance;
  double* third;  // null unless it is wanted
};

// The linear predictor is the log odds.
void binary_moments(const double* weights, Index rows, const NodeMoments& out);

// A rating's thresholds are a straight line, whose slope is its intercept, and a bend at each inner
// level. A bend is one of the node's coefficients, with its level in the high bits of its column.
inline constexpr int kLevelShift = 32;
inline Index bend_level(Index column) { return column >> kLevelShift; }
inline Index design_column(Index column) { return column - (bend_level(column) << kLevelShift); }

// An outcome's levels, and the values that stand for them in the regressions.
struct Scale {
  Index levels;
  double centre, unit;

  double value(Index level) const { return (level - centre) * unit; }
  // What the bend `at` a level multiplies: zero at both ends, with a second difference of four
  // there. So the usual prior is weak enough to give an empty level about half an observation.
  double bend(Index at, Index level) const {
    const Index top = levels - 1;
    return at < top ? -4.0 * std::min(at, level) * (top - std::max(at, level)) / top : 0;
  }
};

// One rating on a run of rows.
class RatingFamily {
 public:
  struct Bend {
    Index position, level;  // the first among the node's coefficients
    const double* covariate;
    double beta;
  };
  std::vector<Bend> bends;

  void moments(const Scale& scale, const std::uint8_t* levels, const double* weights, Index rows,
               const NodeMoments& out);

  // The rest need the moments. A bend's statistic regressed on the score, in each row: as a
  // regressor, this has the bend's products with every coefficient but the bends.
  const double* slope(Index b) const { return slopes_.col(b).data(); }
  // The mean of the statistic, less its observed value.
  auto error(Index b) const { return errors_.col(b); }
  Matrix hessian(const double* weights) const;

 private:
  Matrix statistics_;               // levels by bends
  Matrix chances_, spread_;         // rows by levels
  Matrix means_, slopes_, errors_;  // rows by bends
};

}  // namespace mvb

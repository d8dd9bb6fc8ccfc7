#pragma once

// The distribution of one outcome given the others: an exponential family in the outcome's score,
// whose natural parameter is the linear predictor of the node's regression.

#include <algorithm>

#include "linalg/kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

// Columns for a run of rows. The variance and the third central moment carry the rows' weights.
struct NodeMoments {
  double* mean;  // holds the linear predictor on entry
  double* log_normalizer;
  double* variance;
  double* third;  // null unless it is wanted
};

class NodeFamily {
 public:
  virtual ~NodeFamily() = default;
  virtual void moments(Index node, const double* weights, Index rows,
                       const NodeMoments& out) const = 0;
};

// The linear predictor is the log odds.
class BinaryNodes : public NodeFamily {
 public:
  void moments(Index, const double* weights, Index rows, const NodeMoments& out) const override {
    std::fill_n(out.log_normalizer, rows, 0.0);
    kernels().logistic(out.mean, 1, rows, out.log_normalizer);
    kernels().covariance(out.mean, out.mean, out.mean, weights, out.variance, rows);
    if (!out.third) return;
    for (Index i = 0; i < rows; ++i) out.third[i] = out.variance[i] * (1 - 2 * out.mean[i]);
  }
};

}  // namespace mvb

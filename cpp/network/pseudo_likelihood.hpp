#pragma once

// Newton's method for a network: on each node's regression apart, and on their sum.

#include <array>

#include "network/conditionals.hpp"

namespace mvb {

// Two outcomes in ascending order and a design column. A node's terms name the node twice.
using Coefficient = std::array<Index, 3>;
using Support = std::vector<Coefficient>;

inline Coefficient coefficient_of(Index node, Regressor regressor) {
  return {std::min(node, regressor.first), std::max(node, regressor.first), regressor.second};
}

// Each regression has a normal prior of this precision on all but its intercept, so that it has a
// finite optimum. A standard deviation of 2.5 on the log odds is worth less than one observation.
inline constexpr double kPriorPrecision = 1 / 6.25;

// A regression's objective near its coefficients, with the prior.
struct Quadratic {
  Quadratic(const Conditional& model, const ConditionalSums& sums);

  double value;
  Vector gradient;
  Matrix hessian;
};

// Fits the regressions apart, with the prior, all in the same passes over the rows. Returns the
// least value of each. `tolerance` bounds the last Newton decrement.
Vector fit_conditionals(const NetworkRows& rows, Conditionals& models, double tolerance);

// The regressions of a support that holds every intercept.
class NodeRegressions {
 public:
  NodeRegressions(Index outcomes, const Support& support);

  Conditionals conditionals(const Vector& beta) const;
  // The positions in the support of each node's regressors.
  const std::vector<Indices>& positions() const { return positions_; }

 private:
  Conditionals models_;
  std::vector<Indices> positions_;
};

struct NetworkFit {
  Vector beta;
  Vector precision;  // of the prior that each coefficient kept; mostly zero
  double value = 0;  // the negative log pseudo-likelihood, without the prior
  Index iterations = 0;
  bool converged = false;
};

// Maximizes the pseudo-likelihood with the prior, and then without. The data do not bound a
// coefficient whose error then exceeds the `limits` of its column, so it keeps its prior.
NetworkFit fit_network(const NetworkRows& rows, const Support& support, Vector start,
                       const Vector& limits, Index max_iterations);

}  // namespace mvb

#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// The distribution of one row's unknown outcomes given its known ones, which is again multivariate
// Bernoulli. Sets of outcomes are numbered among the unknown.
class Completions {
 public:
  // Starts a row with so many unknown outcomes, and every natural parameter zero.
  void reset(int unknown);
  void add_parameter(Mask set, double value) { table_[set] += value; }
  // Returns the log normalizer.
  double to_moments();
  double moment(Mask set) const { return table_[set]; }

 private:
  template <bool Subsets>
  void lattice_sums();

  int bits_ = 0;
  std::vector<double> table_;
};

}  // namespace mvb

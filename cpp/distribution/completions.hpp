#pragma once

#include <map>

#include "distribution/cell_table.hpp"

namespace mvb {

// The distribution of one row's unknown outcomes given its known ones, which is again multivariate
// Bernoulli. Sets of outcomes are numbered among the unknown. Each cell of the first three is a
// lane of a vector, which holds a model of the others.
class Completions {
 public:
  // The sizes of the largest term, and of the largest moment wanted.
  Completions(int term_order, int moment_order)
      : term_order_(term_order), moment_order_(moment_order) {}

  // Starts a row with so many unknown outcomes, and every natural parameter zero.
  void reset(int unknown);
  void add_parameter(Mask set, double value);
  // Returns the log normalizer.
  double to_moments();
  double moment(Mask set) const;

 private:
  int term_order_, moment_order_;
  std::map<int, CellTable> tables_;  // by their number of outcomes
  CellTable* table_ = nullptr;
  Mask lanes_ = 0;
  double weights_[kWidestVector];  // of the lanes; their logarithms until `to_moments`
};

}  // namespace mvb

#pragma once

#include "penalty/penalty.hpp"
#include "penalty/shape.hpp"

namespace mvb {

// One coefficient's part of a GroupPenalty, whose form covers the entry-wise ones too.
struct CoefficientPenalty {
  double lasso = 0, ridge = 0, unit = 1;
};

// The part that a block of coefficients shares.
struct BlockPenalty {
  double level = 0, weight = 1;
};

// A penalty as a sum over blocks of coefficients, for solvers that visit one block at a time.
// It borrows the penalty.
class SeparablePenalty {
 public:
  // Whether the penalty has this form.
  static bool covers(const Penalty& penalty);

  explicit SeparablePenalty(const Penalty& penalty);

  const Shape& shape() const { return shape_; }
  // A label that the coefficients of a block share. Those of a free group stand alone.
  Index block_of(Index j) const;
  CoefficientPenalty coefficient(Index j) const;
  BlockPenalty block(Index j) const;

 private:
  const class EntrywisePenalty* entrywise_;
  const class GroupPenalty* grouped_;
  Shape shape_;
};

}  // namespace mvb

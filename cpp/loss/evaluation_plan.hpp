#pragma once

#include "linalg/kernels.hpp"
#include "loss/family.hpp"
#include "loss/loss.hpp"

namespace mvb {

// A set of coefficients as runs of one term each, with the design column of each coefficient.
struct Runs {
  struct Run {
    Index term, begin, end;
    Index size() const { return end - begin; }
  };
  // Neighbouring runs on the same columns, which one matrix product serves.
  struct Batch {
    Index first, size;
  };
  static constexpr Index kLongestBatch = kLookupWidth;

  Runs(const Indices& set, Index design_columns);

  std::vector<Run> runs;
  std::vector<Batch> batches;
  Indices columns, terms;
};

// What one evaluation of a dense loss reads and computes, worked out once for all blocks.
struct EvaluationPlan {
  // For a `border`, the Hessian has a column for each of the gradient's coefficients, and one more
  // row for their diagonal.
  EvaluationPlan(const Loss& loss, const Vector& beta, const Request& request, bool border = false);

  // An entry of the Hessian is symmetric in its two terms and in its two columns. Where the terms
  // mostly share their columns, it is summed packed: pairs of terms by pairs of `packed_columns`.
  Index column_pairs() const { return pair_count(count(packed_columns)); }
  Evaluation zeros() const;
  // Turns the summed Hessian, packed or an upper triangle, into the whole matrix.
  void finish(Matrix& sums) const;

  Indices support;
  Vector coefficients;
  Runs forward, gradient, hessian;  // their columns are positions in `used_columns`
  Pairing pairing;
  Index product_terms;
  Indices response_terms;
  Indices used_columns, packed_columns;
};

}  // namespace mvb

#pragma once

// The moments of many outcomes without their table of cells. Fixing the last outcome at zero and at
// one leaves two models of the others, and their sums of weights give those of the whole. For terms
// and moments of bounded order that is a few operations per cell, all in the level-1 cache.

#include "linalg/simd/vector.hpp"

namespace mvb {
namespace {

constexpr int kLeafCells = 1 << kLeafOutcomes;

// A cell's weight is the product of exp(f) over its terms, which needs no exponential of its own.
struct Products {
  static Vec join(Vec a, Vec b) { return a * b; }
  Vec weight(Vec product) const { return product; }
};

// Where products could overflow, one pass finds the largest sum of f and a second shifts by it.
struct Largest {
  Vec top{};
  static Vec join(Vec a, Vec b) { return a + b; }
  Vec weight(Vec sum) { return top = larger(top, sum); }
};

struct Shifted {
  Vec top;
  static Vec join(Vec a, Vec b) { return a + b; }
  Vec weight(Vec sum) const { return exp_nonpositive(sum - top); }
};

template <class Weights>
inline void sum_leaf(const Vec* factors, Vec* sums, Weights& weights) {
  Vec cell[kLeafCells];
#pragma GCC unroll 16
  for (int i = 0; i < kLeafCells; ++i) cell[i] = factors[i];
#pragma GCC unroll 64
  for (int step = 0; step < kLeafOutcomes * kLeafCells; ++step) {
    const int i = step % kLeafCells, bit = 1 << step / kLeafCells;
    if (i & bit) cell[i] = Weights::join(cell[i], cell[i ^ bit]);
  }
#pragma GCC unroll 16
  for (int i = 0; i < kLeafCells; ++i) cell[i] = weights.weight(cell[i]);
#pragma GCC unroll 64
  for (int step = 0; step < kLeafOutcomes * kLeafCells; ++step) {
    const int i = step % kLeafCells, bit = 1 << step / kLeafCells;
    if (i & bit) cell[i ^ bit] += cell[i];
  }
#pragma GCC unroll 16
  for (int i = 0; i < kLeafCells; ++i) sums[i] = cell[i];
}

// For each moment within the first `outcomes`, the weight of the cells that contain it.
template <class Weights>
void sum_branches(const EnumerationPlan& plan, int outcomes, const Vec* factors, Vec* sums,
                  Vec* work, Weights& weights) {
  const SetTree terms = plan.terms, moments = plan.moments;
  const Size kept = terms.within[outcomes - 1], shared = moments.within[outcomes - 1];
  Vec *joined = work, *more = joined + kept;
  for (Size i = 0; i < kept; ++i) joined[i] = factors[i];
  for (Size i = kept; i < terms.within[outcomes]; ++i) {
    joined[terms.parent[i]] = Weights::join(factors[terms.parent[i]], factors[i]);
  }
  if (outcomes == kLeafOutcomes + 1) {
    sum_leaf(factors, sums, weights);
    sum_leaf(joined, more, weights);
  } else {
    sum_branches(plan, outcomes - 1, factors, sums, more + shared, weights);
    sum_branches(plan, outcomes - 1, joined, more, more + shared, weights);
  }
  for (Size i = 0; i < shared; ++i) sums[i] += more[i];
  for (Size i = shared; i < moments.within[outcomes]; ++i) sums[i] = more[moments.parent[i]];
}

inline bool all_below(Vec v, double limit) {
  bool below = true;
  for (Size lane = 0; lane < kLanes; ++lane) below &= v[lane] < limit;
  return below;
}

void enumerate(const EnumerationPlan& plan, double* table, Size stride, double* loss,
               double* work) {
  constexpr double kLargestExponent = 600, kLeastExponent = 700;
  const Size terms = plan.terms.within[plan.outcomes], moments = plan.moments.within[plan.outcomes];
  Vec *factors = reinterpret_cast<Vec*>(work), *sums = factors + terms, *rest = sums + moments;
  for (Size first = 0; first < kWidestVector; first += kLanes) {
    Vec reach{}, top{};
    for (Size i = 0; i < terms; ++i) {
      factors[i] = load(table + plan.term_columns[i] * stride + first);
      reach += larger(factors[i], Vec{});
    }
    // The empty cell has weight one, so whatever underflows is negligible.
    if (all_below(reach, kLargestExponent)) {
      for (Size i = 0; i < terms; ++i)
        factors[i] = exp_moderate(larger(factors[i], splat(-kLeastExponent)));
      Products products;
      sum_branches(plan, plan.outcomes, factors, sums, rest, products);
    } else {
      Largest largest;
      sum_branches(plan, plan.outcomes, factors, sums, rest, largest);
      Shifted shifted{top = largest.top};
      sum_branches(plan, plan.outcomes, factors, sums, rest, shifted);
    }
    store(loss + first, load(loss + first) + top + log_at_least_one(sums[0]));
    const Vec share = 1.0 / sums[0];
    for (Size i = 0; i < moments; ++i) store(table + i * stride + first, sums[i] * share);
  }
}

}  // namespace
}  // namespace mvb

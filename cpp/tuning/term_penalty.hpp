#pragma once

#include "penalty/entrywise.hpp"

namespace mvb {

// An elastic net with one lambda per term, on each coefficient times its factor. A factor of zero
// leaves the coefficient free, and an infinite one holds it at zero.
struct TermPenalty {
  Vector factors;
  Indices terms;  // of each coefficient
  double alpha;   // the lasso's share

  bool is_tuned(Index j) const { return factors[j] > 0 && factors[j] < kInfinity; }
  // The lambda below which a zero coefficient with this gradient moves.
  double knot(Index j, double gradient) const { return std::abs(gradient) / (alpha * factors[j]); }

  TermPenalty restricted(const Indices& set) const {
    Indices part;
    for (Index j : set) part.push_back(terms[j]);
    return {gather(factors, set), std::move(part), alpha};
  }

  // Where `chosen` is given, the other tuned coefficients are driven to zero.
  EntrywisePenalty at(const Vector& lambda, const std::vector<bool>& chosen = {}) const {
    constexpr double kForbidding = 10;  // above any gradient, as the columns have size one
    Vector level = factors, ridge = Vector::Zero(alpha < 1 ? factors.size() : 0);
    for (Index j = 0; j < factors.size(); ++j) {
      if (!is_tuned(j)) continue;
      const double strength = lambda[terms[j]] * factors[j];
      level[j] = strength == kInfinity ? strength : alpha * strength;
      if (!chosen.empty() && !chosen[j]) level[j] = std::max(level[j], kForbidding);
      if (alpha < 1 && strength < kInfinity) ridge[j] = (1 - alpha) * strength * factors[j];
    }
    return EntrywisePenalty(std::move(level), std::move(ridge));
  }

  // For each term, the largest knot among the tuned coefficients that are not chosen.
  Vector next_knots(const Vector& gradient, const std::vector<bool>& chosen, Index count) const {
    Vector knots = Vector::Zero(count);
    for (Index j = 0; j < factors.size(); ++j) {
      if (!is_tuned(j) || chosen[j]) continue;
      knots[terms[j]] = std::max(knots[terms[j]], knot(j, gradient[j]));
    }
    return knots;
  }
};

// How far above its next knot a term's lambda is set.
inline constexpr double kKnotMargin = 1.03;

}  // namespace mvb

#pragma once

#include "loss/loss.hpp"
#include "penalty/entrywise.hpp"
#include "tuning/search_constants.hpp"

namespace mvb {

// An elastic net with one lambda per term, on each coefficient times its factor. A factor of zero
// leaves the coefficient free, and an infinite one holds it at zero.
struct TermPenalty {
  Vector factors;
  Indices terms;     // of each coefficient
  double alpha = 1;  // the lasso's share

  static TermPenalty of(const Loss& loss, Vector factors, double alpha) {
    Indices terms = all_indices(loss.size());
    for (Index& term : terms) term /= loss.columns();
    return {std::move(factors), std::move(terms), alpha};
  }

  bool is_tuned(Index j) const { return factors[j] > 0 && factors[j] < kInfinity; }
  // The lambda below which a zero coefficient with this gradient moves.
  double knot(Index j, double gradient) const { return std::abs(gradient) / (alpha * factors[j]); }

  // The smallest common lambda that holds every tuned coefficient at zero; for a ridge, one that
  // nearly does. The margin keeps the first entrant at exactly zero, whatever the rounding.
  double entry(const Vector& gradient) const {
    double pull = 0;
    for (Index j = 0; j < factors.size(); ++j) {
      if (is_tuned(j)) pull = std::max(pull, std::abs(gradient[j]) / factors[j]);
    }
    return pull * (1 + 1e-6) / std::max(alpha, 1e-3);
  }

  TermPenalty restricted(const Indices& set) const {
    return {gather(factors, set), gather(terms, set), alpha};
  }

  // Where `chosen` is given, the other tuned coefficients are held at zero.
  EntrywisePenalty at(const Vector& lambda, const std::vector<bool>& chosen = {}) const {
    Vector level = factors, ridge = Vector::Zero(alpha < 1 ? factors.size() : 0);
    for (Index j = 0; j < factors.size(); ++j) {
      if (!is_tuned(j)) continue;
      const double strength =
          chosen.empty() || chosen[j] ? lambda[terms[j]] * factors[j] : kInfinity;
      level[j] = strength == kInfinity ? strength : alpha * strength;
      if (alpha < 1 && strength < kInfinity) ridge[j] = (1 - alpha) * strength * factors[j];
    }
    return EntrywisePenalty(std::move(level), std::move(ridge));
  }

  // Raises the lambda of each term that has no chosen coefficient to shrink, clear of its knots.
  void clear_knots(Vector& lambda, const Vector& gradient, const std::vector<bool>& chosen) const {
    std::vector<bool> shrinks(lambda.size());
    for (Index j = 0; j < factors.size(); ++j) {
      if (is_tuned(j) && chosen[j]) shrinks[terms[j]] = true;
    }
    for (Index j = 0; j < factors.size(); ++j) {
      if (!is_tuned(j) || shrinks[terms[j]]) continue;
      lambda[terms[j]] = std::max(lambda[terms[j]], search::kKnotMargin * knot(j, gradient[j]));
    }
  }
};

// The supports that a search may choose.
struct SearchSpace {
  TermPenalty penalty;
  Masks outcomes;      // of each term
  Indices most_tuned;  // for each term, the most tuned coefficients that it may have

  SearchSpace restricted(const Indices& set) const {
    return {penalty.restricted(set), outcomes, most_tuned};
  }
};

}  // namespace mvb

#pragma once

#include "penalty/penalty.hpp"

namespace mvb {

// The lasso and the elastic net: the sum over coefficients of level * |b| + ridge * b^2 / 2.
class EntrywisePenalty final : public Penalty {
 public:
  explicit EntrywisePenalty(Vector levels, Vector ridges = {}, Vector signs = {})
      : level(std::move(levels)), ridge(std::move(ridges)), sign(std::move(signs)) {}

  double value(const Vector& beta) const override;
  void prox(Vector& u, double step, const Vector& around) const override;
  Vector violation(const Vector& beta, const Vector& gradient) const override;
  Indices working_set(const Vector& beta, const Vector& gradient, Index room) const override;
  std::unique_ptr<Penalty> restricted(const Indices& set) const override;
  std::unique_ptr<Penalty> scaled(double lambda) const override;

  double stiffness(Index j) const { return ridge.size() ? ridge[j] : 0; }
  bool has_kink(Index j) const { return level[j] > 0 || sign.size() > 0; }
  // The part of a gradient that could move a coefficient off zero.
  double pull(Index j, double gradient) const {
    return sign.size() ? -sign[j] * gradient : std::abs(gradient);
  }

  Vector level;
  Vector ridge;  // empty for none
  Vector sign;   // that each coefficient must have; empty for either
};

}  // namespace mvb

#pragma once

#include "penalty/penalty.hpp"
#include "penalty/shape.hpp"

namespace mvb {

// The sum over coefficients of shape(|b|; level) + ridge * b^2 / 2.
// An infinite level holds its coefficient at zero.
class EntrywisePenalty final : public Penalty {
 public:
  explicit EntrywisePenalty(Vector levels) : level(std::move(levels)) {}

  double value(const Vector& beta) const override;
  void prox(Vector& u, double step) const override;
  double concavity() const override { return shape.concavity(); }
  Vector violation(const Vector& beta, const Vector& gradient) const override;
  Indices working_set(const Vector& beta, const Vector& gradient, Index room) const override;
  std::unique_ptr<Penalty> restricted(const Indices& set) const override;
  Indices smooth_set(const Vector& beta) const override;
  void add_derivatives(const Vector& beta, const Indices& set, Vector& gradient,
                       Matrix& hessian) const override;

  // The ridge on a coefficient, net of its copies.
  double stiffness(Index j) const { return ridge.size() ? ridge[j] / copies_of(j) : 0; }
  // The part of a gradient that could move a coefficient off zero.
  double pull(double gradient) const { return nonnegative ? -gradient : std::abs(gradient); }

  Shape shape;
  Vector level;
  Vector ridge;  // empty for none
  // A coefficient may stand for the sum of several equal ones, each penalized. Empty for none.
  Vector copies;
  bool nonnegative = false;

 private:
  double copies_of(Index j) const { return copies.size() ? copies[j] : 1; }
  double slope(const Vector& beta, Index j) const;
};

}  // namespace mvb

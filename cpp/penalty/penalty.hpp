#pragma once

#include <memory>

#include "linalg/types.hpp"

namespace mvb {

class Penalty {
 public:
  virtual ~Penalty() = default;

  virtual double value(const Vector& beta) const = 0;
  // Replaces u by the minimizer of |x - u|^2 / 2 + step * penalty(x); step * concavity() < 1.
  virtual void prox(Vector& u, double step) const = 0;
  // The penalty plus concavity * |x|^2 / 2 is convex.
  virtual double concavity() const { return 0; }

  // How far each coefficient is from stationary, given the gradient of the loss.
  virtual Vector violation(const Vector& beta, const Vector& gradient) const = 0;

  // The ascending coefficients worth optimizing: the non-zero ones, and about `room` of those
  // nearest to entering.
  virtual Indices working_set(const Vector& beta, const Vector& gradient, Index room) const = 0;
  // The penalty on a union of working sets, with every other coefficient at zero.
  virtual std::unique_ptr<Penalty> restricted(const Indices& set) const = 0;

  // The coefficients in which the penalty is twice differentiable at beta.
  virtual Indices smooth_set(const Vector& beta) const = 0;
  // Adds the derivatives with respect to that set.
  virtual void add_derivatives(const Vector& beta, const Indices& set, Vector& gradient,
                               Matrix& hessian) const = 0;
};

// The `room` positions of highest positive score and all of infinite score, in ascending order.
Indices highest_scores(const Vector& scores, Index room);

}  // namespace mvb

#pragma once

#include <memory>

#include "linalg/types.hpp"

namespace mvb {

// A penalty whose levels may be infinite, which holds their coefficients at zero.
class Penalty {
 public:
  virtual ~Penalty() = default;

  virtual double value(const Vector& beta) const = 0;
  // Replaces u by the minimizer of |x - u|^2 / 2 + step * penalty(x). A concave part is first
  // replaced by its tangent at `around`, which bounds it from above.
  virtual void prox(Vector& u, double step, const Vector& around) const = 0;

  // How far each coefficient is from stationary, given the gradient of the loss.
  virtual Vector violation(const Vector& beta, const Vector& gradient) const = 0;

  // The ascending coefficients worth optimizing: the non-zero ones, and about `room` of those
  // nearest to entering.
  virtual Indices working_set(const Vector& beta, const Vector& gradient, Index room) const = 0;
  // The penalty on a union of working sets, with every other coefficient at zero.
  virtual std::unique_ptr<Penalty> restricted(const Indices& set) const = 0;
  // The same penalty further along its path.
  virtual std::unique_ptr<Penalty> scaled(double lambda) const = 0;
};

// A penalty that is twice differentiable between its kinks, as Newton steps need.
class CurvedPenalty : public Penalty {
 public:
  // The coefficients that are at no kink.
  virtual Indices smooth_set(const Vector& beta) const = 0;
  // Adds the derivatives with respect to that set, with this share of any negative curvature.
  virtual void add_derivatives(const Vector& beta, const Indices& set, double concavity,
                               Vector& gradient, Matrix& hessian) const = 0;
  // Zeroes the parts of `to` that passed through a kink on the way from `from`. Returns the share
  // of the way at which the first kink lies, or infinity.
  virtual double stop_at_kinks(const Vector& from, Vector& to) const = 0;
};

// Stands in for an infinite lambda, which a ridge cannot take.
inline constexpr double kHugePenalty = 1e100;

// The smallest lambda at which this gradient moves no penalized coefficient off zero.
double entry_penalty(const Penalty& penalty, const Vector& gradient);

// The `room` positions of highest positive score and all of infinite score, in ascending order.
Indices highest_scores(const Vector& scores, Index room);

// The sum of lasso * |b| + ridge * b^2 / 2. `ridge` may be empty.
double elastic_net(const Vector& lasso, const Vector& ridge, const Vector& beta);

// levels * lambda, where zero and infinite levels stay as they are.
Vector scaled_levels(Vector levels, double lambda);

}  // namespace mvb

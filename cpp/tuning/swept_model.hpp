#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// A quadratic model of a loss, minimized over the coefficients inside a set. It tells what moving
// others in or out would change, with no pass over the data. A coefficient that leaves goes to
// zero, and one that never was inside stays where it is.
class SweptModel {
 public:
  SweptModel() = default;
  // The derivatives are those at `beta`. The Hessian may lack its last columns, whose coefficients
  // must be outside: they then have their `diagonal`, plus a `ridge`, and are unrelated to each
  // other once the inside has followed them.
  SweptModel(const Matrix& hessian, const Vector& gradient, const Vector& beta,
             const Indices& inside, const Vector& diagonal = {}, double ridge = 0);

  Index size() const { return right_.size(); }
  const std::vector<bool>& inside() const { return inside_; }
  // The least value, less that at `beta`.
  double value() const { return value_; }
  // Inside, minus the inverse Hessian; outside, what the inside leaves of the Hessian; and between
  // the two, the regression of one on the other.
  double entry(Index i, Index j) const {
    if (j < swept_.cols()) return swept_(i, j);
    return i < swept_.cols() ? swept_(j, i) : i == j ? diagonal_[i] : 0;
  }
  // Inside, the coefficient; outside, minus the gradient.
  const Vector& right() const { return right_; }
  double right(Index j) const { return right_[j]; }

  // In the value, if this coefficient alone changed sides: by its score or its Wald statistic.
  double change(Index j) const { return -right_[j] * right_[j] / entry(j, j) / 2; }
  // The same for several. `steps` then holds how far each entrant goes.
  double change(const Indices& moved) const;
  const std::vector<double>& steps() const { return steps_; }
  // The coefficients after those steps, from `beta`.
  Vector moved(Vector beta, const Indices& moved, const std::vector<double>& steps) const;

  // The rest needs the whole Hessian. First, how `right` changes when force . beta is added to the
  // loss, for a force on the inside.
  Vector response(const Vector& force) const { return sparse_product(swept_, force); }
  void add_response(Index j, double force, Vector& response) const {
    kernels().add_scaled(force, &swept_(0, j), response.data(), size());
  }
  // Takes the derivatives at another point, with the same Hessian.
  void recentre(const Vector& gradient, const Vector& beta);
  // As for several, in closed form.
  double change(Index i, Index j) const {
    const double a = swept_(i, i), b = swept_(j, j), across = swept_(i, j);
    const double pull = right_[j] * a - right_[i] * across;
    return -(right_[i] * right_[i] + pull * pull / (a * b - across * across)) / (2 * a);
  }
  // The model of some coefficients, which the rest of the inside follows, with `right` raised.
  SweptModel part(const Indices& set, const Vector& raised = {}) const;
  void toggle(Index j);

 private:
  Matrix swept_;
  Vector diagonal_, right_;
  std::vector<bool> inside_;
  double value_ = 0;
  mutable std::vector<double> system_, steps_;  // a search solves thousands of tiny systems
};

}  // namespace mvb

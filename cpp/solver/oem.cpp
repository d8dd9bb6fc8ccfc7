#include "solver/oem.hpp"

#include <cmath>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {

void Oem::reset(Matrix hessian) {
  d_ = std::max(max_abs(hessian.diagonal()), 1e-12);
  ModelSolver::reset(std::move(hessian));
}

Oem::Point Oem::thresholded_step(const Penalty& penalty, const Point& from, const Vector& around) {
  for (;;) {
    Vector x = from.x - from.gradient / d_;
    penalty.prox(x, 1 / d_, around);
    const Vector step = x - from.x, change = sparse_product(hessian(), step);
    const double curvature = step.dot(change) / step.squaredNorm();
    if (!(curvature > d_ && curvature < kInfinity)) return {std::move(x), from.gradient + change};
    d_ = 1.2 * curvature;
  }
}

void Oem::factor(Matrix curvature) {
  // From one penalty to the next, often no more than a few coefficients cross a knot.
  const Index size = curvature.rows();
  bool updated = size == factored_.rows() && factor_.dropped().empty();
  if (updated) {
    const Vector change = curvature.diagonal() - factored_.diagonal();
    const Indices crossed = indices_where(
        size, [&](Index j) { return !(std::abs(change[j]) <= 1e-14 * curvature(j, j)); });
    factored_.diagonal() = curvature.diagonal();
    updated = 12 * count(crossed) < size &&
              std::equal(curvature.data(), curvature.data() + size * size, factored_.data());
    for (Index j : crossed) {
      updated = updated && factor_.update(std::sqrt(std::abs(change[j])) * Vector::Unit(size, j),
                                          std::copysign(1.0, change[j]));
    }
  }
  if (!updated) factor_.compute(curvature);
  factored_ = std::move(curvature);
}

double Oem::newton_step(const CurvedPenalty& penalty, Point& point) {
  const Indices set = penalty.smooth_set(point.x);
  Vector slope;
  for (const bool convex : {false, true}) {
    slope = gather(point.gradient, set);
    Matrix curvature = gather(hessian(), set, set);
    penalty.add_derivatives(point.x, set, convex, slope, curvature);
    curvature.diagonal() *= 1 + 1e-11;  // keeps the step short along aliased columns
    factor(std::move(curvature));
    if (factor_.dropped().empty()) break;
  }
  Vector direction = Vector::Zero(point.x.size());
  scatter(-factor_.solve(slope), set, direction);

  const double before = penalty.value(point.x);
  for (double length = 1; length > 1e-4; length /= 3) {
    Vector x = point.x + length * direction;
    penalty.stop_at_kinks(point.x, x);
    const Vector step = x - point.x, change = sparse_product(hessian(), step);
    if (step.dot(point.gradient + change / 2) + penalty.value(x) <= before * (1 + 1e-14)) {
      point = {std::move(x), point.gradient + change};
      return length;
    }
  }
  return 0;
}

Index Oem::minimize(const Penalty& general, Vector& x, Vector gradient, double tolerance,
                    Index max_steps) {
  const auto& penalty = static_cast<const CurvedPenalty&>(general);
  // About as many thresholded steps as cost the same as one Newton step.
  const Index patience = 2 + std::min<Index>(x.size() / 32, 8);
  Point point{x, std::move(gradient)}, previous = point;
  Index steps = 0;
  for (Index run = 0, newton_at = 1; steps < max_steps;) {
    checkpoint();
    const double momentum = run / (run + 3.0);
    const Point ahead{point.x + momentum * (point.x - previous.x),
                      point.gradient + momentum * (point.gradient - previous.gradient)};
    previous = std::exchange(point, thresholded_step(penalty, ahead, point.x));
    run = (ahead.x - point.x).dot(point.x - previous.x) > 0 ? 0 : run + 1;
    if (++steps == newton_at) {
      const double length = newton_step(penalty, point);
      if (length > 0) run = 0;
      // A whole step that did not finish has usually just crossed a knot, and the next will.
      const bool retry = length == 1 && steps < patience;
      newton_at += retry ? 1 : length > 0.1 ? patience : patience + steps / 4;
    }
    if (!(max_abs(penalty.violation(point.x, point.gradient)) > tolerance)) break;
  }
  x = std::move(point.x);
  return steps;
}

double largest_eigenvalue(const Matrix& symmetric) {
  Vector v = Vector::LinSpaced(symmetric.rows(), 1, 2).normalized();
  double value = 0;
  for (int step = 0; step < 20; ++step) {
    v = sparse_product(symmetric, v);
    value = v.norm();
    v.normalize();
  }
  return value;
}

}  // namespace mvb

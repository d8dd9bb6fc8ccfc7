#include "solver/oem.hpp"

#include <cmath>
#include <cstring>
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
              std::memcmp(curvature.data(), factored_.data(), size * size * sizeof(double)) == 0;
    for (Index j : crossed) {
      updated = updated && factor_.update(std::sqrt(std::abs(change[j])) * Vector::Unit(size, j),
                                          std::copysign(1.0, change[j]));
    }
  }
  if (!updated) factor_.compute(curvature);
  factored_ = std::move(curvature);
}

Oem::Direction Oem::newton_direction(const CurvedPenalty& penalty, const Point& point) {
  const Indices set = penalty.smooth_set(point.x);
  for (double concavity = 1;; concavity = bearable_) {
    Vector slope = gather(point.gradient, set);
    Matrix curvature = gather(hessian(), set, set);
    penalty.add_derivatives(point.x, set, concavity, slope, curvature);
    curvature.diagonal() *= 1 + 1e-11;  // keeps the step short along aliased columns
    factor(std::move(curvature));
    if (concavity == 0 || factor_.dropped().empty()) {
      Direction direction{Vector::Zero(point.x.size()), concavity < 1};
      scatter(-factor_.solve(slope), set, direction.step);
      return direction;
    }
    // The nearer the Hessian is to indefinite, the sooner its steps leave a saddle point.
    bearable_ = concavity == 1 ? std::min(0.99, bearable_ + 0.15 * (1 - bearable_))
                               : std::max(0.0, bearable_ - std::max(0.05, (1 - bearable_) / 2));
  }
}

Oem::NewtonStep Oem::newton_step(const CurvedPenalty& penalty, Point& point) {
  checkpoint();
  const Direction direction = newton_direction(penalty, point);
  const Point from = point;
  double least = penalty.value(from.x) * (1 + 1e-14), kink = kInfinity;
  const auto improves = [&](double length) {
    Vector x = from.x + length * direction.step;
    kink = length * penalty.stop_at_kinks(from.x, x);
    const Vector step = x - from.x, change = sparse_product(hessian(), step);
    const double value = step.dot(from.gradient + change / 2) + penalty.value(x);
    if (!(value <= least)) return false;
    least = value;
    point = {std::move(x), from.gradient + change};
    return true;
  };
  double length = 1;
  for (int trials = 1; !improves(length); ++trials) {
    if (trials == 12) return {0, false};
    // Among correlated columns, zeroing more than the first to reach a kink seldom pays.
    const double just_past = kink * (1 + 1e-9);
    const bool to_kink = just_past < length * (1 - 1e-6) && (trials > 2 || just_past > length / 3);
    length = to_kink ? just_past : length / 3;
  }
  const bool blocked = length < 1 && kink < kInfinity;
  while (direction.cautious && length >= 1 && length < 1e3 && improves(2 * length)) length *= 2;
  return {length, blocked};
}

Index Oem::minimize(const Penalty& general, Vector& x, Vector gradient, double tolerance,
                    Index max_steps) {
  const auto& penalty = static_cast<const CurvedPenalty&>(general);
  // Both waits grow with the cost of a Newton step.
  const Index patience = 2 + std::min<Index>(x.size() / 32, 8), active = count(nonzeros(x));
  Index newton_at = active < 128 ? 1 : active / 50;
  Point point{x, std::move(gradient)}, previous = point;
  Index steps = 0;
  for (Index run = 0; steps < max_steps;) {
    checkpoint();
    const double momentum = run / (run + 3.0);
    const Point ahead{point.x + momentum * (point.x - previous.x),
                      point.gradient + momentum * (point.gradient - previous.gradient)};
    previous = std::exchange(point, thresholded_step(penalty, ahead, point.x));
    run = (ahead.x - point.x).dot(point.x - previous.x) > 0 ? 0 : run + 1;
    if (++steps == newton_at) {
      NewtonStep last = newton_step(penalty, point);
      if (last.length > 0) run = 0;
      // A thresholded step here would bring back the coefficients that just left.
      while (last.blocked) last = newton_step(penalty, point);
      // A whole step that did not finish has usually just crossed a knot, and the next will.
      const bool retry = last.length > 1 || (last.length == 1 && steps < patience);
      newton_at += retry ? 1 : last.length > 0.1 ? patience : patience + steps / 4;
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

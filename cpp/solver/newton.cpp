#include "solver/newton.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"

namespace mvb {
namespace {

constexpr Index kMostEager = 512;
// Towards infinity, each step is near one.
constexpr double kShortStep = 0.05, kTailStep = 0.5, kLongStep = 10;

// A factored Hessian, corrected by the BFGS updates of the steps taken since.
class InverseCurvature {
 public:
  void reset(const Matrix& hessian) {
    factor_.compute(hessian);
    pairs_.clear();
  }

  void learn(Vector step, Vector change) {
    const double product = step.dot(change);
    if (product > 0) pairs_.push_back({std::move(step), std::move(change), 1 / product, 0});
  }

  Vector times(Vector v) {
    for (auto pair = pairs_.rbegin(); pair != pairs_.rend(); ++pair) {
      pair->share = pair->weight * pair->step.dot(v);
      v -= pair->share * pair->change;
    }
    v = factor_.solve(std::move(v));
    for (const Pair& pair : pairs_)
      v += (pair.share - pair.weight * pair.change.dot(v)) * pair.step;
    return v;
  }

  bool is_singular() const { return !factor_.dropped().empty(); }

 private:
  struct Pair {
    Vector step, change;
    double weight, share;
  };
  Cholesky factor_;
  std::vector<Pair> pairs_;
};

struct Point {
  Vector beta;
  Evaluation at;
};

// Backtracks until the loss falls enough; with `extend`, lengthens a step that stops short.
std::optional<Point> line_search(const Loss& loss, const Indices& support, const Point& from,
                                 const Vector& direction, bool extend, const Request& request) {
  const auto move = [&](double length) {
    Vector beta = from.beta;
    for (Index i = 0; i < count(support); ++i) beta[support[i]] += length * direction[i];
    Evaluation at = loss.evaluate(beta, request);
    return Point{std::move(beta), std::move(at)};
  };
  const double slope = from.at.gradient.dot(direction);
  const double ceiling = from.at.value + rounding_slack(from.at.value);
  for (double length = 1; length > 1e-12; length /= 4) {
    Point next = move(length);
    if (!(next.at.value <= ceiling + 1e-4 * length * slope)) continue;
    for (; extend && length >= 1 && length < 4 && next.at.gradient.dot(direction) < 0.1 * slope;
         length *= 2) {
      Point further = move(2 * length);
      if (!(further.at.value < next.at.value)) break;
      next = std::move(further);
    }
    return next;
  }
  return std::nullopt;
}

// On barely separable data, rounding stalls Newton's method at enormous log odds.
bool is_saturated(const Loss& loss, const Indices& support, const Vector& beta) {
  constexpr double kSaturated = 1e3;  // a root mean square that only separation reaches
  if (loss.is_quadratic()) return false;
  const Vector part = gather(beta, support);
  return part.dot(sparse_product(loss.gram(support, support), part)) > kSaturated * kSaturated;
}

// Ends a fit that is one step from a tiny decrement. The pass for the Hessian, which standard
// errors need anyway, gives a last step that squares the decrement and changes the Hessian by under
// 1e-6.
bool finish(const Loss& loss, const Indices& support, NewtonFit& fit) {
  scatter(gather(fit.beta, support) + fit.direction, support, fit.beta);
  Evaluation at = loss.evaluate(fit.beta, Request::second_order(support));
  fit.direction = -Cholesky(at.hessian).solve(at.gradient);
  fit.curvature = std::move(at.hessian);
  const double decrement = -at.gradient.dot(fit.direction);
  if (!(decrement < 1e-13)) return false;
  scatter(gather(fit.beta, support) + fit.direction, support, fit.beta);
  fit.value = at.value - decrement / 2;
  fit.iterations += 2;
  return fit.curvature_is_exact = true;
}

}  // namespace

double worthwhile_contraction(Index order) {
  const double passes_per_hessian = 1.5 + order / 12.0;
  return std::min(0.5, std::pow(1e-2, 1 / passes_per_hessian));
}

NewtonFit newton(const Loss& loss, const Indices& support, Vector start,
                 const NewtonOptions& options, Matrix curvature) {
  // Newton's method squares a small decrement, unless the optimum lies at infinity: along an
  // exponential tail each step gains the same factor, e. Far less than one row's worth of
  // likelihood counts as small.
  const double small = std::min(1e-8, 1e-4 / loss.observations());
  const double tolerance = std::max(options.enough, std::min(options.tolerance, 1e-4 * small));
  const double contraction = std::pow(worthwhile_contraction(count(support)), 2);

  // Where passes are costly, each brings its Hessian along.
  const bool eager = loss.is_remote() && count(support) <= kMostEager;
  const Request request = eager ? Request::second_order(support) : Request::first_order(support);

  InverseCurvature inverse;
  if (curvature.size() > 0) inverse.reset(curvature);
  bool exact = eager || curvature.size() == 0 || inverse.is_singular();
  Point point{std::move(start), {}};
  point.at = loss.evaluate(point.beta,
                           exact ? Request::second_order(support) : Request::first_order(support));
  if (exact) inverse.reset(curvature = std::move(point.at.hessian));

  NewtonFit fit;
  double previous = kInfinity, previous_length = 0;
  for (int slow_steps = 0; fit.iterations < options.max_iterations; ++fit.iterations) {
    fit.direction = -inverse.times(point.at.gradient);
    double decrement = -point.at.gradient.dot(fit.direction);
    if (fit.iterations > 0 && point.at.value - decrement > options.ceiling) break;
    if (decrement < options.rough && max_abs(fit.direction) < kShortStep) {
      scatter(gather(point.beta, support) + fit.direction, support, point.beta);
      point.at.value -= decrement / 2;
      fit.status = Status::converged;
      exact = false;
      break;
    }
    if (decrement < options.rough && exact && previous_length >= kTailStep &&
        max_abs(fit.direction) >= kTailStep) {
      fit.status = Status::separated;
      break;
    }
    if (!exact && (slow_steps > 0 || !(decrement <= contraction * previous)) &&
        decrement > tolerance) {
      curvature = loss.evaluate(point.beta, {nullptr, false, &support}).hessian;
      inverse.reset(curvature);
      exact = true;
      fit.direction = -inverse.times(point.at.gradient);
      decrement = -point.at.gradient.dot(fit.direction);
    }
    if (options.progress) options.progress(fit.iterations, point.at.value);
    const bool slow = exact && decrement < small && decrement > 0.1 * previous;
    slow_steps = slow ? slow_steps + 1 : 0;
    if (decrement <= tolerance || slow_steps == 2) {
      // Stalling at the level of rounding is no sign of separation.
      const bool stalled = decrement < 1e-18 || loss.is_quadratic();
      // Nor is the slow approach to a degenerate minimum, where the steps shrink.
      const bool arriving = !loss.is_convex() && max_abs(fit.direction) < 0.8 * previous_length;
      fit.status = slow_steps == 2 && !stalled && !arriving ? Status::separated : Status::converged;
      break;
    }
    previous_length = max_abs(fit.direction);
    // A search's trials may start where the Hessian is all but singular.
    if (std::max(options.rough, options.enough) > small && previous_length > kLongStep)
      fit.direction *= kLongStep / previous_length;

    std::optional<Point> next =
        line_search(loss, support, point, fit.direction, exact && decrement > 100 * small, request);
    if (!next && exact) break;
    previous = next ? decrement : 0;
    if (!next) continue;
    inverse.learn(gather(next->beta, support) - gather(point.beta, support),
                  next->at.gradient - point.at.gradient);
    point = std::move(*next);
    exact = eager;
    if (eager) inverse.reset(curvature = std::move(point.at.hessian));
  }
  if (fit.status == Status::stopped && is_saturated(loss, support, point.beta)) {
    fit.status = Status::separated;
  }
  fit.beta = std::move(point.beta);
  fit.value = point.at.value;
  fit.curvature = std::move(curvature);
  fit.curvature_is_exact = exact;
  return fit;
}

NewtonFit quasi_newton(const Loss& loss, const Indices& support, Vector start,
                       const NewtonOptions& options, const Matrix& curvature) {
  const Request request = Request::first_order(support);
  InverseCurvature inverse;
  inverse.reset(curvature);
  Point point{start, loss.evaluate(start, request)};
  NewtonFit fit;
  for (; fit.iterations < options.max_iterations; ++fit.iterations) {
    fit.direction = -inverse.times(point.at.gradient);
    if (-point.at.gradient.dot(fit.direction) <= options.tolerance) {
      fit.status = Status::converged;
      break;
    }
    if (options.progress) options.progress(fit.iterations, point.at.value);
    fit.direction /= std::max(1.0, max_abs(fit.direction));
    std::optional<Point> next = line_search(loss, support, point, fit.direction, true, request);
    if (!next) break;
    inverse.learn(gather(next->beta, support) - gather(point.beta, support),
                  next->at.gradient - point.at.gradient);
    point = std::move(*next);
  }
  fit.beta = std::move(point.beta);
  fit.value = point.at.value;
  return fit;
}

NewtonFit newton_from_scratch(const Loss& loss, const Indices& support,
                              const NewtonOptions& options) {
  const Vector zero = Vector::Zero(loss.size());
  const auto sample = loss.subsample(std::max<Index>(10000, 200 * count(support)));
  NewtonFit fit = sample ? newton(*sample, support, zero, {1e-8, 30, {}}) : NewtonFit();
  if (fit.status != Status::converged) return newton(loss, support, zero, options);
  fit.curvature = sample->evaluate(fit.beta, {nullptr, false, &support}).hessian;
  // What a sample cannot separate, all rows cannot, unless the sample misses some column.
  if (!loss.is_remote() && Cholesky(fit.curvature, 1e-6).dropped().empty()) {
    NewtonOptions finite = options;
    finite.enough = 5e-12;
    fit = newton(loss, support, std::move(fit.beta), finite, std::move(fit.curvature));
    if (fit.status != Status::converged || finish(loss, support, fit)) return fit;
  }
  return newton(loss, support, std::move(fit.beta), options, std::move(fit.curvature));
}

}  // namespace mvb

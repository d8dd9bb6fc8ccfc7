#include "solver/bregman.hpp"

#include <cmath>

#include "linalg/threads.hpp"
#include "solver/bcr.hpp"
#include "solver/proximal_newton.hpp"

namespace mvb {

BregmanPath linearized_bregman(const Loss& loss, const Penalty& penalty, const Vector& start,
                               const Vector& rate, const Vector& times,
                               const BregmanOptions& options, const Progress& progress) {
  const Vector zero = Vector::Zero(start.size());
  const auto primal = [&](Vector z) {
    penalty.prox(z, 1, zero);
    return Vector(options.kappa * z);
  };
  BregmanPath path{start.replicate(1, times.size()), times};
  Index next = (times.array() <= options.entry_time).count();

  // Until the first entry the gradient is constant, and that of the free coefficients is zero.
  Evaluation at = loss.evaluate(start, Request::everywhere());
  Vector z = start / options.kappa - options.entry_time * at.gradient;
  const double null_value = at.value;
  double least = null_value;
  for (Index step = 0; next < times.size(); ++step) {
    checkpoint();
    const Vector change = -options.alpha * rate.cwiseProduct(at.gradient);
    for (; next < times.size(); ++next) {
      const double share = (times[next] - options.entry_time) / options.alpha - (step - 1);
      if (share >= 1) break;
      path.beta.col(next) = primal(z + (share + options.lead) * change);
    }
    z += change;
    at = loss.evaluate(primal(z), Request::everywhere());
    if (progress && step % 64 == 0) progress(step, at.value);
    const double slack = 1e-9 * std::abs(null_value);
    path.diverged = !(at.value <= null_value + (null_value - least) + slack);
    if (path.diverged) break;
    least = std::min(least, at.value);
    path.oscillated |= at.value - least > 0.05 * (null_value - least) + slack;
  }
  return path;
}

BregmanPath inverse_scale_space(const Loss& loss, const Vector& level, Index most_nonzero) {
  constexpr double kNegligible = 1e-11;  // a gradient, for columns and a response of size one
  ProximalNewton solver(loss, std::make_unique<Bcr>(), {kNegligible / 10});
  const Index size = loss.size();
  Vector subgradient = Vector::Zero(size);
  std::vector<Vector> fits{solver.beta()};
  std::vector<double> times{0};
  while ((solver.beta().array() != 0).count() < most_nonzero) {
    Vector velocity = Vector::Zero(size), wait = Vector::Constant(size, kInfinity);
    for (Index j = 0; j < size; ++j) {
      if (solver.beta()[j] != 0 || std::abs(solver.gradient()[j]) <= kNegligible) continue;
      velocity[j] = -solver.gradient()[j] / level[j];
      const double distance = std::copysign(1.0, velocity[j]) - subgradient[j];
      if (distance != 0) wait[j] = distance / velocity[j];
    }
    const double pause = wait.minCoeff();
    if (pause == kInfinity) break;
    subgradient += pause * velocity;

    // Least squares on the coefficients whose subgradient is at a bound, with that bound's sign.
    EntrywisePenalty bounds(Vector::Constant(size, kInfinity), {}, Vector::Ones(size));
    for (Index j = 0; j < size; ++j) {
      if (std::abs(subgradient[j]) < 1 - 1e-12) continue;
      bounds.sign[j] = subgradient[j] = std::copysign(1.0, subgradient[j]);
      bounds.level[j] = 0;
    }
    solver.solve(bounds);
    fits.push_back(solver.beta());
    times.push_back(times.back() + pause);
  }
  BregmanPath path{Matrix(size, count(fits)), Eigen::Map<Vector>(times.data(), count(times))};
  for (Index k = 0; k < count(fits); ++k) path.beta.col(k) = fits[k];
  return path;
}

}  // namespace mvb

#include "averaging/slab.hpp"

#include <cmath>
#include <utility>

namespace mvb {
namespace {

// Each half matches the posterior this many deviations from the mode. That gives it the right
// mean, to first order in the skewness, and the right ends of a 95% interval.
constexpr double kReach = 1.88;
// Below this bound on the skewness, the halves are taken to be equal.
constexpr double kSymmetric = 0.03;
constexpr double kTwoOverPi = 0.6366197723675814;
constexpr double kLargestExponent = 300;

}  // namespace

Profile::Profile(double slope, double curvature, double skew, double fourth) {
  if (!(curvature > 0)) return;
  rate_ = std::sqrt(std::max(fourth / curvature, 1e-4));
  chance_ = std::clamp((1 - skew / (curvature * rate_)) / 2, 1e-6, 1 - 1e-6);
  // A likelihood is bounded, so its tails cannot rise. Where they would, they straighten later.
  const double reach = curvature / (slope > 0 ? chance_ : 1 - chance_);
  if (std::abs(slope) * rate_ > reach) rate_ = reach / std::abs(slope);
  trials_ = curvature / (rate_ * rate_ * chance_ * (1 - chance_));
  tail_ = slope + trials_ * rate_ * chance_;
}

Profile Profile::tempered(double power) const {
  Profile result = *this;
  result.tail_ *= power;
  result.trials_ *= power;
  return result;
}

double Profile::value(double x) const {
  const double exponent = std::min(rate_ * x, kLargestExponent);
  const double normalizer = std::log(1 - chance_ + chance_ * std::exp(exponent));
  return tail_ * x - trials_ * (normalizer + rate_ * x - exponent);
}

std::pair<double, double> Profile::derivatives(double x) const {
  const double event = chance_ * std::exp(std::min(rate_ * x, kLargestExponent));
  const double whole = 1 / (1 - chance_ + event), mean = trials_ * rate_ * event * whole;
  return {tail_ - mean, mean * rate_ * (1 - chance_) * whole};
}

// Marsaglia's polar method.
double Normals::operator()() {
  if (spare_ != 0) return std::exchange(spare_, 0);
  double u, v, square;
  do {
    u = 2 * uniform() - 1;
    v = 2 * uniform() - 1;
    square = u * u + v * v;
  } while (square >= 1 || square == 0);
  const double factor = std::sqrt(-2 * std::log(square) / square);
  spare_ = v * factor;
  return u * factor;
}

// Marsaglia and Tsang (2000).
double Normals::chi_square(double freedom) {
  const double mode = freedom / 2 - 1.0 / 3;
  while (true) {
    const double normal = (*this)(), root = 1 + normal / std::sqrt(9 * mode);
    const double cube = root * root * root;
    if (cube > 0 &&
        std::log(uniform()) < normal * normal / 2 + mode * (1 - cube + std::log(cube))) {
      return 2 * mode * cube;
    }
  }
}

Slab::Slab(const Profile& profile, double origin, double centre, double scale) : centre_(centre) {
  const double prior = 1 / (scale * scale);
  const auto density = [&](double at) {
    return profile.value(origin + at) - prior * (at - centre) * (at - centre) / 2;
  };

  // Newton's method from the parabola's mode. A step that leaves the bracket bisects it.
  const double first = profile.curvature();
  double precision = first + prior, low = -kInfinity, high = kInfinity;
  mode_ = (profile.slope() - first * origin + prior * centre) / precision;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const auto [slope, curvature] = profile.derivatives(origin + mode_);
    const double gradient = slope - prior * (mode_ - centre);
    precision = curvature + prior;
    (gradient > 0 ? low : high) = mode_;
    mode_ += gradient / precision;
    if (gradient * gradient < 0.01 * precision) break;
    if (!(mode_ > low && mode_ < high)) mode_ = (low + high) / 2;
  }

  const double peak = density(mode_), deviation = 1 / std::sqrt(precision);
  const auto half = [&](double step) {
    const double fall = std::max(peak - density(mode_ + step), prior * step * step / 2);
    return std::abs(step) / std::sqrt(2 * fall);
  };
  const bool skewed = profile.rate() * deviation * (1 - prior / precision) > kSymmetric;
  below_ = skewed ? half(-kReach * deviation) : deviation;
  above_ = skewed ? half(kReach * deviation) : deviation;
  evidence_ = peak - profile.value(origin) + std::log((below_ + above_) / (2 * scale));
}

double Slab::draw(Normals& normals) const {
  const double side = normals.uniform() * (below_ + above_) < below_ ? -below_ : above_;
  return mode_ + side * std::abs(normals());
}

double Slab::mean() const { return mode_ + std::sqrt(kTwoOverPi) * (above_ - below_); }

double Slab::variance() const {
  return (1 - kTwoOverPi) * (above_ - below_) * (above_ - below_) + above_ * below_;
}

}  // namespace mvb

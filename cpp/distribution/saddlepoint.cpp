#include "distribution/saddlepoint.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

using Values = Eigen::ArrayXd;

// The upper tail at z of a sum whose variance is one.
double upper_tail(const Values& g, const Values& means, const Values& counts, double z) {
  const Values pull = counts * g;
  if ((pull * ((g > 0).cast<double>() - means)).sum() < z * (1 - 1e-9)) return 0;
  // Newton's method for the tilt under which the mean is z, kept within a bracket.
  double tilt = std::min(z, 4 / g.abs().maxCoeff()), low = 0, high = kInfinity, variance = 1;
  Values ratio, tilted;
  for (int step = 0;; ++step) {
    tilted = means * (tilt * g).min(600.).exp();
    ratio = 1 - means + tilted;
    tilted /= ratio;
    const double excess = (pull * (tilted - means)).sum() - z;
    variance = (pull * g * tilted * (1 - tilted)).sum();
    if (std::abs(excess) < 1e-5 * z || step == 60) break;
    (excess < 0 ? low : high) = tilt;
    const double next = tilt - excess / variance;
    tilt =
        low < next && next < std::min(high, 2 * tilt) ? next : std::min((low + high) / 2, 2 * tilt);
  }
  const double rate = tilt * (z + (pull * means).sum()) - (counts * ratio.log()).sum();
  const double w = std::sqrt(2 * std::max(rate, 1e-300)), v = tilt * std::sqrt(variance);
  // At the end of the sum's range the formula fails, and Chernoff's bound is exact.
  return std::min(std::erfc((w + std::log(v / w) / w) / std::sqrt(2.)) / 2, std::exp(-rate));
}

}  // namespace

Vector saddlepoint_tails(const Eigen::Ref<const Matrix>& columns, const Vector& means,
                         const Vector& counts, const Vector& z) {
  const Values mean = means, each = counts, variance = mean * (1 - mean), second = each * variance;
  const Values third = second * (1 - 2 * mean), fourth = second * (1 - 6 * variance);
  Vector tails = Vector::Constant(z.size(), std::nan(""));
  const auto visit = [&](Values& g, Index j) {
    g = columns.col(j);
    g /= std::sqrt((second * g.square()).sum());
    const double size = std::abs(z[j]), skew = (third * g.cube()).sum() * std::pow(size, 3) / 6;
    const double kurtosis = (fourth * g.square().square()).sum() * std::pow(size, 4) / 24;
    if (std::log(std::cosh(skew)) + std::abs(kurtosis) < std::log(2.)) return;
    tails[j] = std::min(1., upper_tail(g, mean, each, size) + upper_tail(-g, mean, each, size));
  };
  reduce_in_stripes(z.size(), 20. * means.size(), [] { return Values(); }, visit, [](Values&) {});
  return tails;
}

}  // namespace mvb

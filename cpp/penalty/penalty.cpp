#include "penalty/penalty.hpp"

#include <algorithm>
#include <cmath>

namespace mvb {

double entry_penalty(const Penalty& penalty, const Vector& gradient) {
  // Unpenalized coefficients violate by their rounding, and by the same amount at any lambda.
  const Vector zero = Vector::Zero(gradient.size());
  const Vector floor = penalty.scaled(kHugePenalty)->violation(zero, gradient);
  double low = 1 / kHugePenalty, high = kHugePenalty;
  while (high > low * (1 + 1e-14)) {
    const double middle = std::sqrt(low * high);
    const Vector violation = penalty.scaled(middle)->violation(zero, gradient);
    ((violation - floor).maxCoeff() > 0 ? low : high) = middle;
  }
  return low == 1 / kHugePenalty ? 0 : high;
}

Indices highest_scores(const Vector& scores, Index room) {
  std::vector<double> finite;
  for (double score : scores) {
    if (score > 0 && score < kInfinity) finite.push_back(score);
  }
  double bar = 0;
  Index ties = 0;  // that may join at the bar, first come first served
  if (room < count(finite)) {
    const auto first_out = finite.begin() + room;
    std::nth_element(finite.begin(), first_out, finite.end(), std::greater<>());
    bar = *first_out;
    ties = std::count(finite.begin(), first_out, bar);
  }
  return indices_where(
      scores.size(), [&](Index i) { return scores[i] > bar || (scores[i] == bar && ties-- > 0); });
}

double elastic_net(const Vector& lasso, const Vector& ridge, const Vector& beta) {
  // Infinity times zero is no number.
  const auto finite = [](const Vector& levels) { return levels.cwiseMin(1e300); };
  const double sizes = finite(lasso).dot(beta.cwiseAbs());
  return ridge.size() ? sizes + finite(ridge).dot(beta.cwiseAbs2()) / 2 : sizes;
}

Vector scaled_levels(Vector levels, double lambda) {
  if (0 < lambda && lambda < kInfinity) return std::move(levels *= lambda);
  for (double& level : levels) {
    if (level > 0 && level < kInfinity) level *= lambda;
  }
  return levels;
}

}  // namespace mvb

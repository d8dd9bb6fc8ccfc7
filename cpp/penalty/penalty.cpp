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
  Indices chosen = indices_where(scores.size(), [&](Index i) { return scores[i] > 0; });
  const Index keep = room + (scores.array() == kInfinity).count();
  if (keep >= count(chosen)) return chosen;
  std::nth_element(chosen.begin(), chosen.begin() + keep, chosen.end(), [&](Index a, Index b) {
    return scores[a] != scores[b] ? scores[a] > scores[b] : a < b;
  });
  chosen.resize(keep);
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

Vector scaled_levels(Vector levels, double lambda) {
  for (double& level : levels) {
    if (level > 0 && level < kInfinity) level *= lambda;
  }
  return levels;
}

}  // namespace mvb

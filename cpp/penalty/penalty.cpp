#include "penalty/penalty.hpp"

#include <algorithm>

namespace mvb {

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

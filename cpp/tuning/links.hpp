#pragma once

#include <cmath>
#include <utility>

#include "distribution/masks.hpp"

namespace mvb {

// The outcomes that the strong terms of one sequence of moves have connected. A quadratic model
// cannot see that two new edges explain a third, so that must wait for the next model.
class Links {
 public:
  bool has(Mask outcomes) const {
    return std::any_of(groups_.begin(), groups_.end(),
                       [&](Mask group) { return size_of(group & outcomes) > 1; });
  }
  // For a term that has entered with this fall in the mean loss.
  void add(Mask outcomes, double fall, double observations) {
    // Two correlations of this size imply a third of one standard error.
    if (!(2 * fall > 1 / std::sqrt(observations))) return;
    for (Mask& group : groups_) {
      if (group & outcomes) outcomes |= std::exchange(group, 0);
    }
    groups_.push_back(outcomes);
  }

 private:
  Masks groups_;
};

}  // namespace mvb

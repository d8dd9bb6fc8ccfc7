#pragma once

#include "selection/support_space.hpp"

namespace mvb {

struct StepwiseFit {
  Indices support;
  Indices moves;               // the first coefficient of the block added or dropped at each step
  std::vector<double> scores;  // of the start, and after each step
};

// Adds or drops the one block that lowers the score most, until none does. A block enters with
// those that it needs, and leaves only if none needs it.
StepwiseFit stepwise(const Criteria& criteria, const SupportSpace& space, Indices support,
                     bool forward, const Progress& progress);

// The scores of a support, and of what is left as each coefficient of `order` goes in turn.
std::vector<double> deletion_scores(const Criteria& criteria, Indices support,
                                    const Indices& order);

}  // namespace mvb

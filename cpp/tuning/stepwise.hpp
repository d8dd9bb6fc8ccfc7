#pragma once

#include "tuning/criteria.hpp"

namespace mvb {

struct StepwiseFit {
  Indices support;
  Indices moves;               // the coefficient added or dropped at each step
  std::vector<double> scores;  // of the start, and after each step
};

// Adds (from `candidates`) or drops the one coefficient that lowers the score most, until none
// does.
StepwiseFit stepwise(const Criteria& criteria, Indices support, const Indices& candidates,
                     bool forward, const Progress& progress, const Indices& kept = {});

// The scores of a support, and of what is left as each coefficient of `order` goes in turn.
std::vector<double> deletion_scores(const Criteria& criteria, Indices support,
                                    const Indices& order);

}  // namespace mvb

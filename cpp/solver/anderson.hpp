#pragma once

#include "linalg/floats.hpp"

namespace mvb {

// Anderson's extrapolation of a fixed-point iteration: of all affine combinations of the last few
// results, the one whose steps combine to the shortest.
class Anderson {
 public:
  void reset() { seen_ = 0; }

  // Takes the latest step, and a state that is linear in its result; both are left with other
  // contents. Returns what to add to that state, or null if it is too early to tell.
  const Floats* correction(Floats& step, Floats& state);

 private:
  static constexpr Index kMemory = 5;

  Index seen_ = 0;
  Floats last_step_, last_state_, correction_;
  Floats step_changes_[kMemory], state_changes_[kMemory];
  Matrix products_{kMemory, kMemory};  // of the changes in the step
};

}  // namespace mvb

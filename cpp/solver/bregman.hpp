#pragma once

#include "loss/loss.hpp"
#include "penalty/penalty.hpp"

namespace mvb {

struct BregmanOptions {
  double kappa, alpha;
  double entry_time;  // when the first coefficient leaves zero
  // Time t reports the iterate this many steps later, by linear interpolation or extrapolation.
  Index lead;
};

struct BregmanPath {
  Matrix beta;  // by time
  Vector times;
  bool diverged = false;    // the loss rose above the null model's, and the path was abandoned
  bool oscillated = false;  // the loss gave up a visible part of its fall
};

// The Linearized Bregman iteration (Xiong, Ruan and Yao, equation 1.3) at ascending `times`.
// `start` minimizes the loss over the unpenalized coefficients. Each steps by alpha times its
// `rate`.
BregmanPath linearized_bregman(const Loss& loss, const Penalty& penalty, const Vector& start,
                               const Vector& rate, const Vector& times,
                               const BregmanOptions& options, const Progress& progress);

// The limit of that path for a quadratic loss and the penalty sum(level * |b|): constant between
// the times returned. It ends at the least squares fit, or with `most_nonzero` coefficients.
BregmanPath inverse_scale_space(const Loss& loss, const Vector& level, Index most_nonzero);

}  // namespace mvb

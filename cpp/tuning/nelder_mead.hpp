#pragma once

#include "linalg/types.hpp"

namespace mvb {

struct SimplexOptions {
  double first_step;  // from the start along each axis
  double resolution;  // a simplex smaller than this has converged
  Index max_evaluations;
};

// Explores `objective` from `start`, whose value is known. The caller keeps the best point that
// it was asked about, along with whatever else it computed there.
void nelder_mead(const std::function<double(const Vector&)>& objective, const Vector& start,
                 double start_value, const SimplexOptions& options);

}  // namespace mvb

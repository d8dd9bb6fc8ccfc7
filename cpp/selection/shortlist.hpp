#pragma once

#include "selection/support_space.hpp"

namespace mvb {

struct Shortlist {
  Indices set;        // ascending: the support, and the blocks worth modelling beside it
  Indices promising;  // the coefficients of those that may pay alone
};

// Chooses among the `allowed` by score statistics at `beta`, the refit of the support. The Hessian
// of every term joins all the outcomes, so an absent term must promise `least_share` of its cost.
Shortlist shortlist(const Criteria& criteria, const SupportSpace& space, const Indices& allowed,
                    const Indices& support, const Vector& beta, double least_share);

}  // namespace mvb

#pragma once

#include "tuning/ridge_fit.hpp"

namespace mvb {

// A term's roughness: over its subspaces, a weight times the sum of ridge * b^2.
struct Roughness {
  Vector ridge;    // of each design column
  Indices pieces;  // the subspace of each design column; 0 where it is not penalized
};

struct SmoothFit : RidgeFit {
  Vector lambda;  // one per term
};

// Minimizes the criteria' loss plus the sum of lambda[term] * roughness / 2 on the `support`, which
// is as for RidgeFitter. The weights of the subspaces are estimated first. If `lambda` is empty, it
// is then chosen by GACV: in common on a grid, then per term by Nelder-Mead.
SmoothFit smooth(const Criteria& criteria, const Indices& support, const Roughness& roughness,
                 const Vector& lambda, const Progress& progress);

}  // namespace mvb

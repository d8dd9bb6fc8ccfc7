#pragma once

#include "tuning/swept_model.hpp"

namespace mvb {

// The knots of the lasso on a small model. The coefficients with a positive factor start outside,
// and `visit` is told of each that then enters with a sign, or leaves with sign zero, until it
// returns false.
void walk_lasso_path(SweptModel model, const Vector& factors,
                     const std::function<bool(Index coefficient, double sign)>& visit);

}  // namespace mvb

#include "tuning/lasso_knots.hpp"

namespace mvb {

void walk_lasso_path(SweptModel model, const Vector& factors,
                     const std::function<bool(Index, double)>& visit) {
  Vector force = Vector::Zero(model.size());  // per unit of lambda
  for (double lambda = kInfinity;;) {
    // Between knots, coefficients and gradients are right + lambda * slope.
    const Vector slope = model.response(force);
    Index next = -1;
    double knot = 0, sign = 0;
    const auto consider = [&](Index j, double side) {
      const double crossing = model.right(j) / (side * factors[j] - slope[j]);
      if (crossing > knot && crossing < lambda * (1 - 1e-9)) next = j, knot = crossing, sign = side;
    };
    for (Index j = 0; j < model.size(); ++j) {
      if (factors[j] == 0) continue;
      if (model.inside()[j]) {
        consider(j, 0);
      } else {
        consider(j, model.right(j) > 0 ? 1 : -1);
      }
    }
    if (next < 0 || !visit(next, sign)) return;
    model.toggle(next);
    force[next] = sign * factors[next];
    lambda = knot;
  }
}

}  // namespace mvb

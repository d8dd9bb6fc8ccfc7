#pragma once

#include "loss/loss.hpp"

namespace mvb {

// A loss as a function of an ascending set of its coefficients, with the others at zero.
class RestrictedLoss final : public Loss {
 public:
  RestrictedLoss(const Loss& loss, const Indices& set)
      : Loss(count(set), 1, loss.observations()), loss_(loss), set_(set) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    const auto members = [&](const Indices* part) {
      return part ? gather(set_, *part) : Indices();
    };
    const Indices gradient = request.whole_gradient ? set_ : members(request.gradient);
    const Indices hessian = members(request.hessian);
    Vector whole = Vector::Zero(loss_.size());
    scatter(beta, set_, whole);
    return loss_.evaluate(whole, {&gradient, false, request.hessian ? &hessian : nullptr});
  }
  bool is_convex() const override { return loss_.is_convex(); }
  bool is_remote() const override { return loss_.is_remote(); }

 private:
  const Loss& loss_;
  const Indices& set_;
};

}  // namespace mvb

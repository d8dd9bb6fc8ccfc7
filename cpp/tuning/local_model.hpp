#pragma once

#include <set>

#include "tuning/criteria.hpp"
#include "tuning/swept_model.hpp"
#include "tuning/term_penalty.hpp"

namespace mvb {

// Penalties, and the support that the lasso is expected to have there.
struct Proposal {
  Vector lambda;
  Indices support;
  Index move;    // what led here from the proposal before: a coefficient, or -1 - term
  bool relaxed;  // whether every lambda lies just above its next knot
};

// A quadratic model of the loss around a lasso fit. It predicts both the lasso's support at other
// penalties and the score of that support's refit, with no pass over the data.
class LocalModel {
 public:
  // No lambda is proposed below `floors`. A `flat_charge` takes the score's place as the price of
  // every entry, and an exit then saves nothing.
  LocalModel(const Criteria& criteria, const TermPenalty& penalty, const Vector& beta,
             const Vector& gradient, Vector lambda, Vector floors,
             std::optional<double> flat_charge = {});

  // First the present support at its least penalties. Each later proposal moves one term to another
  // knot and is expected to score better; failing any such, one that comes close follows. No
  // support grows beyond `largest`.
  std::vector<Proposal> propose(const std::set<Index>& banned, Index largest) const;

 private:
  class Walk;

  Indices set_;  // the coefficients modelled; all else here is by position among them
  TermPenalty penalty_;
  Vector lambda_, floors_, beta_;
  Matrix hessian_;
  Vector pull_;  // the model is b' hessian b / 2 - pull' b
  SweptModel swept_;
  Vector charges_;  // the score's price of each coefficient, in units of the loss
};

}  // namespace mvb

#pragma once

#include <set>

#include "tuning/candidates.hpp"
#include "tuning/model_lasso.hpp"

namespace mvb {

// Penalties, and the fit that the lasso is expected to have there.
struct Proposal {
  Vector lambda;
  Indices support;
  Vector coefficients, refitted;  // on the support
  Indices move;                   // the coefficients that were meant to change sides last
  double charge = 0;              // by which the score should change, apart from the loss
};

using Moves = std::set<Indices>;

// A quadratic model of the loss around a lasso fit. It predicts both the supports that the lasso
// can reach and the scores of their refits, with no further pass over the data.
class LocalModel {
 public:
  LocalModel(const Criteria& criteria, const SearchSpace& space, const Proposal& at);
  LocalModel(const LocalModel&) = delete;

  // The present support at its least penalties, or a near one if the lasso cannot have it.
  bool is_settled() const { return is_settled_; }
  Proposal settled() const { return proposal(start_, {}); }
  // A sequence of moves, none of them `banned`, after each of which the score should be lower.
  std::vector<Proposal> descend(const Moves& banned) const;
  // The single move that is nearest to paying, if the model's error leaves that in doubt.
  std::optional<Proposal> doubtful(const Moves& banned) const;

  Matrix curvature(const Indices& support) const;

 private:
  void lower(ModelLasso& state, ModelLasso& scratch) const;
  Proposal proposal(const ModelLasso& state, const Indices& moved) const;

  double observations_;
  Indices set_;  // the coefficients modelled; all else here is by position among them
  Matrix hessian_;
  ModelSetting setting_;
  ModelLasso start_;
  bool is_settled_;
};

}  // namespace mvb

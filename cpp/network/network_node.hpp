#pragma once

#include <optional>
#include <set>

#include "network/network_search.hpp"
#include "selection/block_move.hpp"

namespace mvb {

// One node's side of a move, in deviance. Adding a moderator brings its edge, and dropping an edge
// takes its moderators; an interaction and the variables in it go together in the same way. A slope
// on the same covariate may be standing in for a moderator, and then gives way to it.
struct NodeChange : BlockMove {
  std::optional<Conditional> refit;
};

// The design's Gram matrix, and each pair of columns so alike that they may pay only together.
struct AlikeColumns {
  AlikeColumns(const NetworkRows& rows, const NetworkCosts& costs);

  Matrix gram;
  std::vector<std::pair<Index, Index>> pairs;
};

// A node's regression during the search, and the changes that it could make.
class NetworkNode {
 public:
  explicit NetworkNode(Conditional model) : model_(std::move(model)) {}

  const Conditional& model() const { return model_; }
  bool has(Regressor regressor) const;

  // An absent edge, or a moderator of one, that is worth a look.
  void shortlist(Regressor regressor) { ranked &= !shortlist_.insert(regressor).second; }
  // The model, followed by all that it might add.
  Conditional with_candidates(const NetworkCosts& costs, bool moderated) const;
  // Estimates every change from the sums of `with_candidates`.
  void rank(Conditional extended, const ConditionalSums& sums, const NetworkCosts& costs);
  // After that, adds the best change that brings two slopes, neither of which pays alone.
  void rank_pairs(const AlikeColumns& alike);

  // The model after a change, at the coefficients that the quadratic approximation gives.
  Conditional changed(const NodeChange& change) const;
  void confirm(NodeChange& change, Conditional refit, double value);
  void accept(Conditional refit);

  std::map<Regressor, NodeChange> changes;
  bool ranked = false, screened = false;
  Index breadth = 1;  // how many changes to refit at once; it grows while they disappoint

 private:
  Index position(Regressor regressor) const;

  Conditional model_, extended_;
  std::set<Regressor> shortlist_;
  double value_ = 0;
  SweptModel swept_;  // over the extended regressors
};

}  // namespace mvb

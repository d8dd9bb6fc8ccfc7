#include "network/network_node.hpp"

#include "solver/newton.hpp"

namespace mvb {

Index NetworkNode::position(Regressor regressor) const {
  const auto& all = model_.regressors;
  return std::find(all.begin(), all.end(), regressor) - all.begin();
}

bool NetworkNode::has(Regressor regressor) const { return position(regressor) < model_.size(); }

Conditional NetworkNode::with_candidates(const NetworkCosts& costs, bool moderated) const {
  std::set<Regressor> candidates = shortlist_;
  for (const auto& [other, column] : shortlist_) candidates.emplace(other, 0);
  for (const auto& [other, column] : model_.regressors) {
    if (column > 0 || (other != model_.node && !moderated)) continue;
    for (Index j = 1; j < costs.node.size(); ++j) candidates.emplace(other, j);
  }
  for (const Regressor& regressor : model_.regressors) candidates.erase(regressor);
  Conditional extended = model_;
  for (const Regressor& candidate : candidates) {
    if (costs.of(coefficient_of(model_.node, candidate)) < kInfinity) {
      extended.regressors.push_back(candidate);
    }
  }
  return extended;
}

void NetworkNode::rank(Conditional extended, const ConditionalSums& sums,
                       const NetworkCosts& costs) {
  extended_ = std::move(extended);
  const Index node = model_.node, fitted = model_.fitted();
  const Quadratic at(extended_, sums);
  Matrix hessian = sums.hessian();
  Vector gradient = sums.gradient();
  hessian.topRows(fitted) = at.hessian;
  gradient.head(fitted) = at.gradient;
  swept_ = SweptModel(hessian, gradient, model_.beta, all_indices(fitted), sums.diagonal(),
                      kPriorPrecision);
  value_ = at.value + swept_.value();
  const auto cost = [&](Index j) {
    return costs.of(coefficient_of(node, extended_.regressors[j]));
  };

  changes.clear();
  for (Index j = 1; j < fitted; ++j) {
    const auto [other, column] = model_.regressors[j];
    NodeChange& change = changes[{other, column}];
    change.dropped = indices_where(fitted, [&, other = other, column = column](Index i) {
      return i == j || (column == 0 && model_.regressors[i].first == other);
    });
    for (const Index i : change.dropped) change.cost -= cost(i);
    const double wald = 2 * swept_.change(change.dropped);
    change.gain = -wald - change.cost;
    change.doubt = wald / 3;
  }

  Index edge = 0;  // candidates ascend, so an absent edge comes just before its moderators
  double edge_score = 0;
  for (Index j = fitted; j < extended_.size(); ++j) {
    const auto [other, column] = extended_.regressors[j];
    double score = -2 * swept_.change(j);
    if (column == 0) std::tie(edge, edge_score) = std::pair(j, score);

    NodeChange& change = changes[{other, column}];
    change.added = {j};
    change.cost = cost(j);
    if (column > 0 && other != node) {
      if (extended_.regressors[edge].first == other) {
        change.added.push_back(edge);
        change.cost += cost(edge);
        score += edge_score;
      }
      if (const Index slope = position({node, column}); slope < fitted) {
        const double wald = 2 * (swept_.change({j, slope}) - swept_.change(j));
        if (wald < cost(slope)) {
          change.dropped = {slope};
          change.cost -= cost(slope);
          score -= wald;
        }
      }
    }
    change.gain = score - change.cost;
    // For a pair that seldom occurs together, the fall in deviance is up to twice the score. A long
    // tail understates it too, by as much as it inflates the covariate's mean square.
    const double tail = sums.diagonal()[j] / at.hessian(0, 0);
    change.doubt = std::abs(score) * (column == 0 ? 1 : std::max(0.5, tail - 1));
  }
  ranked = true;
}

Conditional NetworkNode::changed(const NodeChange& change) const {
  const Indices& moved = change.added.empty() ? change.dropped : change.added;
  swept_.change(moved);
  std::vector<double> steps = swept_.steps();
  for (Index k = 0; k < count(change.added); ++k) steps[k] = std::clamp(steps[k], -2.0, 2.0);
  Vector beta = Vector::Zero(extended_.size());
  beta.head(model_.fitted()) = model_.beta;
  beta = swept_.moved(std::move(beta), moved, steps);

  Indices kept = indices_where(model_.fitted(), [&](Index j) {
    return !std::count(change.dropped.begin(), change.dropped.end(), j);
  });
  kept.insert(kept.end(), change.added.begin(), change.added.end());
  Conditional result{model_.node, {}, gather(beta, kept)};
  for (const Index j : kept) result.regressors.push_back(extended_.regressors[j]);
  return result;
}

void NetworkNode::confirm(NodeChange& change, Conditional refit, double value) {
  const double gain = 2 * (value_ - value - rounding_slack(value)) - change.cost;
  if (gain < std::max(change.gain / 2, 0.0)) ++breadth;
  change.gain = gain;
  change.doubt = 0;
  change.refit = std::move(refit);
}

void NetworkNode::accept(Conditional refit) {
  // An edge that leaves stays in sight, since later moves may call for it again.
  for (const auto& [other, column] : model_.regressors) {
    if (other != model_.node && column == 0) shortlist_.emplace(other, 0);
  }
  model_ = std::move(refit);
  ranked = screened = false;
  breadth = 1;
}

}  // namespace mvb

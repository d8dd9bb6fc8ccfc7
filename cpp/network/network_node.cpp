#include "network/network_node.hpp"

#include "solver/newton.hpp"

namespace mvb {
namespace {

// The Gram matrix of more columns would cost more than the search.
constexpr Index kMostCompared = 512;
constexpr double kAlike = 0.7;       // a correlation
constexpr Index kPairOfSlopes = -1;  // stands for the column of such a change

}  // namespace

AlikeColumns::AlikeColumns(const NetworkRows& rows, const NetworkCosts& costs) {
  const Index size = rows.columns();
  if (size < 3 || size > kMostCompared || rows.outcomes() == 0) return;
  Conditionals flat{{0, {}, Vector::Zero(size)}};
  for (Index j = 0; j < size; ++j) flat[0].regressors.emplace_back(0, j);
  Vector sums = rows.sums(flat);
  gram = split_sums(flat, sums)[0].hessian();
  const auto is_single = [&](Index j) {
    return costs.first[j] == j && (j + 1 == size || costs.first[j + 1] != j);
  };
  for (Index k = 2; k < size; ++k) {
    for (Index j = 1; j < k; ++j) {
      const bool alike = std::abs(gram(j, k)) > kAlike * std::sqrt(gram(j, j) * gram(k, k));
      if (alike && is_single(j) && is_single(k)) pairs.emplace_back(j, k);
    }
  }
}

Index NetworkNode::position(Regressor regressor) const {
  const auto& all = model_.regressors;
  return std::find(all.begin(), all.end(), regressor) - all.begin();
}

bool NetworkNode::has(Regressor regressor) const { return position(regressor) < model_.size(); }

Conditional NetworkNode::with_candidates(const NetworkCosts& costs, bool moderated) const {
  std::set<Regressor> candidates = shortlist_;
  for (const auto& [other, column] : shortlist_) {
    candidates.emplace(other, 0);
    const Index first = costs.first[column];
    for (Index j = first; j < count(costs.first) && costs.first[j] == first; ++j) {
      candidates.emplace(other, j);
    }
    for (Index j = 1; costs.contained.count(first) && j < count(costs.first); ++j) {
      if (costs.contains(first, costs.first[j])) candidates.emplace(other, j);
    }
  }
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

  const auto costs_of = [&](const Indices& set) {
    double total = 0;
    for (const Index j : set) total += cost(j);
    return total;
  };
  const auto key = [&](Index j) {
    const auto [other, column] = extended_.regressors[j];
    return Regressor(other, bend_level(column) > 0 ? column : costs.first[column]);
  };
  const auto fitted_with = [&](Regressor wanted) {
    return indices_where(fitted, [&](Index i) { return key(i) == wanted; });
  };
  const auto rests_on = [&](Index i, Regressor inner) {
    return key(i).first == inner.first && costs.contains(key(i).second, inner.second);
  };

  changes.clear();
  for (Index j = 1; j < fitted; ++j) {
    const auto [other, column] = key(j);
    if (bend_level(column) > 0 || changes.count(key(j))) continue;
    NodeChange& change = changes[key(j)];
    change.dropped = indices_where(fitted, [&, other = other, column = column](Index i) {
      if (key(i).first != other) return false;
      return column == 0 || key(i).second == column || (rests_on(i, key(j)) && cost(i) > 0);
    });
    change.cost = -costs_of(change.dropped);
    change.loss = 2 * swept_.change(change.dropped);
    change.low = change.loss * 2 / 3;
  }

  Index edge = 0;  // candidates ascend, so an absent edge comes just before its moderators
  double edge_score = 0;
  for (Index j = fitted, end = j; j < extended_.size(); j = end) {
    const auto [other, column] = key(j);
    Indices own;
    double score = 0, tail = 0;
    for (; end < extended_.size() && key(end) == key(j); ++end) {
      own.push_back(end);
      score -= 2 * swept_.change(end);
      tail = std::max(tail, sums.diagonal()[end] / at.hessian(0, 0));
    }
    if (column == 0) std::tie(edge, edge_score) = std::pair(j, score);
    const double hidden = score * (costs.slack[column] - 1);

    NodeChange& change = changes[key(j)] = {};
    change.added = own;
    for (Index i = fitted; costs.contained.count(column) && i < extended_.size(); ++i) {
      if (!rests_on(j, key(i))) continue;
      change.added.push_back(i);
      score -= 2 * swept_.change(i);
    }
    change.cost = costs_of(change.added);
    if (column > 0 && other != node) {
      if (extended_.regressors[edge].first == other) {
        change.added.push_back(edge);
        change.cost += cost(edge);
        score += edge_score;
      }
      const Regressor slope{node, column};
      const Indices slopes = fitted_with(slope);
      if (!slopes.empty() &&
          indices_where(fitted, [&](Index i) { return rests_on(i, slope); }).empty()) {
        Indices both = own;
        both.insert(both.end(), slopes.begin(), slopes.end());
        const double wald = 2 * (swept_.change(both) - swept_.change(own));
        if (wald < costs_of(slopes)) {
          change.dropped = slopes;
          change.cost -= costs_of(slopes);
          score -= wald;
        }
      }
    }
    change.loss = -score;
    // For a pair that seldom occurs together, the fall in deviance is up to twice the score. A long
    // tail understates it too, by as much as it inflates the covariate's mean square.
    change.low = -score - std::abs(score) * (column == 0 ? 1 : std::max(0.5, tail - 1)) - hidden;
  }
  ranked = true;
}

// The sums lack the candidates' products with each other, so the Gram matrix gives their
// correlation, given the node's slopes.
void NetworkNode::rank_pairs(const AlikeColumns& alike) {
  if (alike.pairs.empty()) return;
  const Index node = model_.node;
  Indices columns;
  for (const auto& [other, column] : model_.regressors) {
    if (other == node && bend_level(column) == 0) columns.push_back(column);
  }
  const Index slopes = count(columns);
  columns.resize(slopes + 2);
  // By column: the entry that does not pay, and its score statistic.
  std::vector<std::pair<const NodeChange*, double>> unpaid(alike.gram.cols());
  for (const auto& [regressor, change] : changes) {
    if (regressor.first != node || count(change.added) != 1 || change.expected() <= 0) continue;
    const Index i = change.added[0];
    unpaid[regressor.second] = {&change, swept_.right(i) / std::sqrt(swept_.entry(i, i))};
  }
  BlockMove best;
  for (const auto& [j, k] : alike.pairs) {
    const auto [first, z] = unpaid[j];
    const auto [second, other_z] = unpaid[k];
    if (!first || !second) continue;
    const double cost = first->cost + second->cost;
    const auto statistic = [z = z, other_z = other_z](double product, double a, double b) {
      const double correlation = product / std::sqrt(a * b), left = 1 - correlation * correlation;
      return left > 1e-8 ? z * z + std::pow(other_z - correlation * z, 2) / left : 0;
    };
    if (statistic(alike.gram(j, k), alike.gram(j, j), alike.gram(k, k)) < cost) continue;
    std::tie(columns[slopes], columns[slopes + 1]) = std::pair(j, k);
    const Vector zero = Vector::Zero(slopes + 2);
    const SweptModel given(gather(alike.gram, columns, columns), zero, zero, all_indices(slopes));
    const double fall = statistic(given.entry(slopes, slopes + 1), given.entry(slopes, slopes),
                                  given.entry(slopes + 1, slopes + 1));
    if (!(cost - fall < best.expected())) continue;
    best.added = {first->added[0], second->added[0]};
    best.cost = cost;
    best.loss = best.low = -fall;
  }
  if (!best.added.empty()) changes[{node, kPairOfSlopes}] = {std::move(best), {}};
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
  const double promised = change.expected();
  change.loss = change.low = 2 * (value + rounding_slack(value) - value_);
  if (change.expected() > std::min(promised / 2, 0.0)) ++breadth;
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

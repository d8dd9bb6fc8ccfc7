#include "network/network_search.hpp"

#include "linalg/threads.hpp"
#include "network/network_node.hpp"

namespace mvb {
namespace {

// A refit's deviance is known to about this much, so a smaller gain is none.
constexpr double kTolerance = 1e-3;
// The screen allows for a node's intercept alone, which understates a score by up to this factor.
constexpr double kScreenSlack = 4;
constexpr Index kMostShortlisted = 24;  // by one node in one screen
constexpr Index kScreenDoubles = 1 << 22;

struct Move {
  Index node, other;  // the same for a slope
  NodeChange *near, *far;
  float gain;  // expected, in the mean of the two deviances

  bool is_confirmed() const { return near->refit && far->refit; }
};

class Search {
 public:
  Search(const NetworkRows& rows, const NetworkCosts& costs, Conditionals start)
      : rows_(rows), costs_(costs), alike_(rows, costs) {
    fit_conditionals(rows, start, kTolerance);
    for (Conditional& model : start) nodes_.emplace_back(std::move(model));
  }

  // Edges and slopes settle first, lest a moderator stand in for two slopes.
  void run(const Progress& progress) {
    Indices moderators{0};
    settle(moderators, progress);
    moderators =
        indices_where(rows_.columns(), [&](Index j) { return costs_.edge[j] < kInfinity; });
    if (count(moderators) < 2) return;
    for (NetworkNode& node : nodes_) node.ranked = node.screened = false;
    settle(moderators, progress);
  }

  NetworkSelection selection() const {
    std::map<Coefficient, double> values;
    for (const NetworkNode& node : nodes_) {
      const Conditional& model = node.model();
      for (Index j = 0; j < model.size(); ++j) {
        const double share = model.regressors[j].first == model.node ? 1 : 0.5;
        values[coefficient_of(model.node, model.regressors[j])] += share * model.beta[j];
      }
    }
    NetworkSelection result{{}, Vector(count(values))};
    for (const auto& [coefficient, value] : values) {
      result.beta[count(result.support)] = value;
      result.support.push_back(coefficient);
    }
    return result;
  }

 private:
  void settle(const Indices& moderators, const Progress& progress) {
    while (screen(moderators)) {
      do {
        checkpoint();
        rank(count(moderators) > 1);
        if (progress) progress(rounds_++, static_cast<double>(size()));
      } while (advance());
    }
  }

  Index size() const {
    Index halves = 0;
    for (const NetworkNode& node : nodes_) {
      for (const Regressor& r : node.model().regressors)
        halves += 1 + (r.first == node.model().node);
    }
    return halves / 2;
  }

  // Shortlists absent edges at the nodes that have changed. Returns whether any had.
  bool screen(const Indices& moderators) {
    const Indices due = indices_where(count(nodes_), [&](Index k) { return !nodes_[k].screened; });
    const Index each = count(moderators) + 1;
    const RowBlocks batches{count(due), 1 + kScreenDoubles / (each * (count(nodes_) + 1))};
    for (Index b = 0; b < batches.size(); ++b) {
      Conditionals models;
      for (Index i = 0; i < batches[b].size; ++i) {
        models.push_back(nodes_[due[batches[b].first + i]].model());
      }
      const Matrix sums = rows_.screen(models, moderators);
      for (Index m = 0; m < count(models); ++m) {
        shortlist(models[m].node, sums.middleCols(m * each, each), moderators);
      }
    }
    return !due.empty();
  }

  void shortlist(Index k, const Matrix& sums, const Indices& moderators) {
    const Index all = count(nodes_);
    std::vector<std::pair<float, Regressor>> found;
    for (Index other = 0; other < all; ++other) {
      if (other == k || nodes_[k].has({other, 0})) continue;
      const double mean = sums(other, 0) / (sums(all, 0) + 1e-300);
      const double square = sums(sums.rows() > all + 1 ? all + 1 + other : other, 0);
      const auto score = [&](Index j) {
        const double centred = sums(other, j + 1) - mean * sums(all, j + 1);
        return centred * centred / (square - mean * sums(other, 0) + kPriorPrecision);
      };
      const double cost = costs_.of(coefficient_of(k, {other, 0}));
      if (score(0) * kScreenSlack > cost) found.emplace_back(-score(0) / cost, Regressor(other, 0));
      // An edge that changes sign along a covariate may show nothing without it.
      for (Index j = 1; j < count(moderators); ++j) {
        if (2 * score(j) < cost) continue;
        const Regressor moderator{other, moderators[j]};
        const double ratio =
            (score(0) + score(j)) / (cost + costs_.of(coefficient_of(k, moderator)));
        if (ratio > 0.5) found.emplace_back(-ratio, moderator);
      }
    }
    std::sort(found.begin(), found.end());
    found.resize(std::min(count(found), kMostShortlisted));
    for (const auto& [ratio, regressor] : found) {
      nodes_[k].shortlist(regressor);
      nodes_[regressor.first].shortlist({k, regressor.second});
    }
    nodes_[k].screened = true;
  }

  void rank(bool moderated) {
    Conditionals models;
    for (const NetworkNode& node : nodes_) {
      if (!node.ranked) models.push_back(node.with_candidates(costs_, moderated));
    }
    if (models.empty()) return;
    Vector flat = rows_.sums(models);
    const std::vector<ConditionalSums> sums = split_sums(models, flat);
    for (Index m = 0; m < count(models); ++m) {
      checkpoint();
      nodes_[models[m].node].rank(models[m], sums[m], costs_);
      nodes_[models[m].node].rank_pairs(alike_);
    }
  }

  // The moves that may gain, best first.
  std::vector<Move> promising_moves() {
    std::vector<Move> moves;
    for (Index k = 0; k < count(nodes_); ++k) {
      for (auto& [regressor, near] : nodes_[k].changes) {
        const auto [other, column] = regressor;
        if (near.best_case() >= 0) continue;
        const auto mirror = nodes_[other].changes.find({k, column});
        if (mirror == nodes_[other].changes.end()) continue;
        NodeChange& far = mirror->second;
        if (other < k && far.best_case() < 0) continue;  // seen from the other side
        if ((near.best_case() + far.best_case()) / 2 >= -kTolerance) continue;
        const double gain = -(near.expected() + far.expected()) / 2;
        moves.push_back({k, other, &near, &far, static_cast<float>(gain)});
      }
    }
    rank_moves(moves, [](const Move& move) { return -move.gain; });
    return moves;
  }

  // Makes the confirmed moves that lead at their nodes, and refits the leading others. Returns
  // whether there was a move to consider.
  bool advance() {
    const std::vector<Move> moves = promising_moves();
    Indices ahead(nodes_.size());
    std::vector<float> best(nodes_.size());
    std::vector<Move> trials;
    for (const Move& move : moves) {
      NetworkNode &a = nodes_[move.node], &b = nodes_[move.other];
      if (!a.ranked || !b.ranked) continue;
      if (!move.is_confirmed()) {
        if (ahead[move.node] < a.breadth && ahead[move.other] < b.breadth) trials.push_back(move);
      } else if (move.gain >= 0.8 * std::max(best[move.node], best[move.other])) {
        a.accept(*move.near->refit);
        if (&a != &b) b.accept(*move.far->refit);
      }
      for (const Index k : {move.node, move.other}) best[k] = std::max(best[k], move.gain);
      ++ahead[move.node];
      ahead[move.other] += &a != &b;
    }
    confirm(trials);
    return !moves.empty();
  }

  void confirm(const std::vector<Move>& moves) {
    Conditionals models;
    std::vector<NodeChange*> changes;
    const auto refit = [&](Index k, NodeChange* change) {
      if (change->refit) return;
      models.push_back(nodes_[k].changed(*change));
      changes.push_back(change);
    };
    for (const Move& move : moves) {
      if (!nodes_[move.node].ranked || !nodes_[move.other].ranked) continue;
      refit(move.node, move.near);
      if (move.other != move.node) refit(move.other, move.far);
    }
    const Vector values = fit_conditionals(rows_, models, kTolerance);
    for (Index m = 0; m < count(models); ++m) {
      nodes_[models[m].node].confirm(*changes[m], models[m], values[m]);
    }
  }

  const NetworkRows& rows_;
  const NetworkCosts& costs_;
  const AlikeColumns alike_;
  std::vector<NetworkNode> nodes_;
  Index rounds_ = 0;
};

}  // namespace

bool NetworkCosts::contains(Index outer, Index inner) const {
  const auto own = contained.find(outer);
  return own != contained.end() && std::count(own->second.begin(), own->second.end(), inner) > 0;
}

double NetworkCosts::of(const Coefficient& coefficient) const {
  const auto [a, b, column] = coefficient;
  double cost = a == b ? node[column] : edge[column];
  if (const auto own = factors.find(coefficient); own != factors.end()) {
    cost = own->second < kInfinity ? cost * own->second : kInfinity;
  }
  return pair_factors.size() > 0 ? cost * pair_factors(a, b) : cost;
}

NetworkSelection select_network(const NetworkRows& rows, const NetworkCosts& costs,
                                const Support& support, const Vector& beta,
                                const Progress& progress) {
  Search search(rows, costs, NodeRegressions(rows.outcomes(), support).conditionals(beta));
  search.run(progress);
  return search.selection();
}

}  // namespace mvb

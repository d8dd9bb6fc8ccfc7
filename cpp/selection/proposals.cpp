#include "selection/proposals.hpp"

#include <cmath>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// The model says nothing more of a term whose log odds have moved this far.
constexpr double kTrustedStep = 3;
// No move is considered whose statistic is so many times on the wrong side of its cost.
constexpr double kLeeway = 3;
// Only so many of the best entries are searched for what they would displace.
constexpr Index kMostDisplacing = 32;

}  // namespace

Proposals::Proposals(const SupportModel& model, const SupportSpace& space,
                     const Shortfalls& shortfalls, double least_gain)
    : model_(model),
      blocks_(model.blocks()),
      space_(space),
      shortfalls_(shortfalls),
      least_gain_(least_gain),
      swept_(model.swept()),
      start_(model.beta()),
      slopes_(space.most_slopes.size()),
      strides_(slopes_.size()),
      left_(blocks_.size()) {
  for (Index b = 0; b < count(blocks_); ++b) {
    const Block& block = blocks_[b];
    if (!block.is_constant && is_inside(b)) slopes_[block.term] += count(block.members);
  }
}

// What has left waits for the next model to return, so that a descent cannot cycle.
bool Proposals::is_open(Index block) const {
  const bool joins = blocks_[block].is_constant && !is_inside(block) && !space_.outcomes.empty();
  if (joins && links_.has(space_.outcomes[blocks_[block].term])) return false;
  return !left_[block] && strides_[blocks_[block].term] < kTrustedStep * kTrustedStep;
}

// A block whose statistic alone asks for a move would make any compound move look good.
bool Proposals::needs_company(Index b) const {
  const Block& block = blocks_[b];
  const double change = swept_.change(block.members);
  return is_open(b) && (is_inside(b) ? change > block.cost : -change < block.cost + block.margin);
}

// Whether each block is left with those that it needs, and each term with room for its slopes.
bool Proposals::is_allowed(const Indices& blocks) const {
  const auto stays = [&](Index b) {
    return is_inside(b) != (std::find(blocks.begin(), blocks.end(), b) != blocks.end());
  };
  for (Index b : blocks) {
    const Block& block = blocks_[b];
    if (is_inside(b) ? std::any_of(block.dependents.begin(), block.dependents.end(), stays)
                     : !std::all_of(block.needs.begin(), block.needs.end(), stays))
      return false;
    if (is_inside(b) || block.is_constant) continue;
    Index others = slopes_[block.term];
    for (Index other : blocks) {
      if (other == b || blocks_[other].term != block.term || blocks_[other].is_constant) continue;
      others += (is_inside(other) ? -1 : 1) * count(blocks_[other].members);
    }
    if (!space_.has_room(block.term, others, count(block.members))) return false;
  }
  return true;
}

Proposals::Move Proposals::move_of(Indices blocks) const {
  Indices added, dropped;
  double cost = 0, margin = 0, curvature = kInfinity;
  for (Index b : blocks) {
    Indices& side = is_inside(b) ? dropped : added;
    side.insert(side.end(), blocks_[b].members.begin(), blocks_[b].members.end());
    cost += is_inside(b) ? -blocks_[b].cost : blocks_[b].cost;
    margin += is_inside(b) ? -blocks_[b].margin : blocks_[b].margin;
    curvature = std::min(curvature, blocks_[b].curvature);
  }
  margin = std::max(margin, 0.0);
  Move move{{swept_, std::move(added), std::move(dropped), cost + margin, curvature},
            std::move(blocks),
            margin};
  if (const auto known = shortfalls_.find(gather(model_.set(), move.moved()));
      known != shortfalls_.end()) {
    move.low = move.high = move.loss += known->second;
  } else {
    const double error = model_.charge_error() * std::sqrt(count(move.blocks));
    move.low -= error / 2;
    move.high += error;
  }
  return move;
}

// Each block with its company. A move is passed over if the model's statistic is more than `leeway`
// times on the wrong side of its cost.
std::vector<Proposals::Move> Proposals::single_moves(double leeway) const {
  std::vector<Move> moves;
  Indices moved;
  for (Index b = 0; b < count(blocks_); ++b) {
    if (!is_open(b)) continue;
    const Indices blocks = model_.with_company(b, swept_);
    if (!is_inside(b) &&
        !std::all_of(blocks.begin(), blocks.end(), [&](Index k) { return is_open(k); }))
      continue;
    moved.clear();
    double cost = 0;
    for (Index k : blocks) {
      moved.insert(moved.end(), blocks_[k].members.begin(), blocks_[k].members.end());
      cost += blocks_[k].cost;
    }
    const double change = count(moved) == 1 ? swept_.change(moved[0]) : swept_.change(moved);
    if (is_inside(b) ? change > leeway * cost : -change * leeway < cost) continue;
    if (is_allowed(blocks)) moves.push_back(move_of(blocks));
  }
  return moves;
}

// Two blocks may pay only together: as a covariate and its square do, or one in the other's place.
std::vector<Proposals::Move> Proposals::paired_moves() const {
  Indices open, both;
  Vector costs(count(blocks_));
  for (Index b = 0; b < count(blocks_); ++b) {
    costs[b] = is_inside(b) ? -blocks_[b].cost : blocks_[b].cost;
    if (needs_company(b)) open.push_back(b);
  }
  std::vector<Move> moves;
  for (Index k = 0; k < count(open); ++k) {
    for (Index l = 0; l < k; ++l) {
      const Index a = open[l], b = open[k];
      const Indices &first = blocks_[a].members, &second = blocks_[b].members;
      const bool single = count(first) + count(second) == 2;
      if (!single) {
        both = first;
        both.insert(both.end(), second.begin(), second.end());
      }
      const double change = single ? swept_.change(second[0], first[0]) : swept_.change(both);
      if (change + costs[a] + costs[b] < -least_gain_ && is_allowed({a, b}))
        moves.push_back(move_of({a, b}));
    }
  }
  return moves;
}

// An entry may pay only with the exit of what stands in for it, as the slopes on two nodes do for
// one on their edge.
std::vector<Proposals::Move> Proposals::displacements() const {
  std::vector<Move> moves = single_moves(kLeeway);
  const Indices insiders =
      indices_where(count(blocks_), [&](Index b) { return is_inside(b) && needs_company(b); });
  const auto is_exit = [](const Move& move) { return move.added.empty(); };
  moves.erase(std::remove_if(moves.begin(), moves.end(), is_exit), moves.end());
  rank_moves(moves, &Move::expected);
  moves.resize(std::min(count(moves), kMostDisplacing));
  for (Move& move : moves) {
    for (Index leaver = 0; leaver >= 0;) {
      Indices moved = move.moved(), blocks = move.blocks;
      const Index size = count(moved);
      double least = swept_.change(moved);
      leaver = -1;
      for (Index b : insiders) {
        if (std::count(move.blocks.begin(), move.blocks.end(), b)) continue;
        moved.resize(size);
        moved.insert(moved.end(), blocks_[b].members.begin(), blocks_[b].members.end());
        const double change = swept_.change(moved) - blocks_[b].cost - blocks_[b].margin;
        if (!(change < least)) continue;
        blocks.push_back(b);
        if (is_allowed(blocks)) least = change, leaver = b;
        blocks.pop_back();
      }
      blocks.push_back(leaver);
      if (leaver >= 0) move = move_of(std::move(blocks));
    }
  }
  return moves;
}

Candidate Proposals::make(const Move& move) {
  const Indices moved = move.moved();
  const Vector before = Vector::NullaryExpr(
      swept_.size(), [&](Index j) { return swept_.inside()[j] ? swept_.right(j) : 0; });
  for (Index b : move.blocks) {
    const Block& block = blocks_[b];
    left_[b] = is_inside(b);
    if (!block.is_constant) slopes_[block.term] += (left_[b] ? -1 : 1) * count(block.members);
    if (!left_[b]) strides_[block.term] += move.step * move.step;
    if (!left_[b] && block.is_constant && !space_.outcomes.empty())
      links_.add(space_.outcomes[block.term], -move.loss, model_.observations());
  }
  for (Index j : moved) swept_.toggle(j);
  // Where events are rare, Newton's step of t overshoots one of log(1 + t).
  const double share = move.step > 1 ? (1 + std::log(move.step)) / move.step : 1;
  const Indices inside = indices_where(swept_.size(), [&](Index j) { return swept_.inside()[j]; });
  for (Index j : inside) start_[j] += share * (swept_.right(j) - before[j]);
  cost_ += move.cost - move.margin;
  margin_ += move.margin;
  return {gather(model_.set(), inside), gather(start_, inside), cost_, margin_,
          gather(model_.set(), moved),  move.expected()};
}

std::vector<Candidate> Proposals::descend() {
  std::vector<Candidate> candidates;
  const auto make_best = [&](std::vector<Move> moves, bool is_compound) {
    const auto risky = std::stable_partition(moves.begin(), moves.end(), [&](const Move& move) {
      return move.cautious() < -least_gain_;
    });
    std::copy_if(risky, moves.end(), std::back_inserter(risky_), [&](const Move& move) {
      return is_compound && move.expected() < 0 && count(move.blocks) > 1;
    });
    moves.erase(risky, moves.end());
    const auto best = first_ranked(moves, &Move::expected);
    if (best == moves.end()) return false;
    candidates.push_back(make(*best));
    return true;
  };
  while (make_best(single_moves(1), false) || make_best(paired_moves(), true) ||
         make_best(displacements(), true))
    checkpoint();
  return candidates;
}

std::vector<Candidate> Proposals::doubtful(Index most) {
  if (most == 0) return {};
  std::vector<Move> moves = single_moves(kLeeway);
  moves.insert(moves.end(), risky_.begin(), risky_.end());
  rank_moves(moves, [](const Move& move) { return -move.promise(); });
  std::vector<Candidate> candidates;
  for (const Move& move : moves) {
    if (count(candidates) == most || !(move.promise() > least_gain_)) break;
    candidates.push_back(Proposals(*this).make(move));
  }
  return candidates;
}

}  // namespace mvb

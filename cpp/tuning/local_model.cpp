#include "tuning/local_model.hpp"

#include <map>
#include <utility>

#include "tuning/links.hpp"

namespace mvb {

LocalModel::LocalModel(const Criteria& criteria, const SearchSpace& space, const Proposal& at)
    : observations_(criteria.loss().observations()) {
  Vector beta = Vector::Zero(criteria.loss().size());
  scatter(at.coefficients, at.support, beta);
  Candidates candidates = screen(criteria, space, beta, at.support);
  set_ = std::move(candidates.set);
  Curvature derivatives = criteria.curvature_at(beta, set_);
  keep_pivots(hessian_ = std::move(derivatives.hessian));

  const Index size = count(set_);
  const Indices inside = positions_in(set_, at.support);
  setting_ = {
      space.restricted(set_), std::vector<Indices>(at.lambda.size()),         gather(beta, set_),
      hessian_.diagonal(),    Vector::Constant(size, criteria.unit_charge()), observations_};
  SweptModel model(hessian_, derivatives.gradient, setting_.beta, inside);
  Vector signs(size);
  for (Index j = 0; j < size; ++j) {
    setting_.members[setting_.space.penalty.terms[j]].push_back(j);
    signs[j] = (setting_.beta[j] != 0 ? setting_.beta[j] : -derivatives.gradient[j]) > 0 ? 1 : -1;
    if (!criteria.counts_coefficients()) {
      // Each coefficient's entry or exit changes the inverse Hessian along one direction.
      Vector direction = -Vector::Unit(size, j);
      for (Index i : inside) direction[i] = model.entry(i, j);
      const double optimism = sparse_product(derivatives.spread, direction).dot(direction);
      setting_.charges[j] = criteria.charge_of(optimism / std::abs(model.entry(j, j)));
    }
    setting_.charges[j] += criteria.design_charge(set_[j]);
    if (!model.inside()[j]) setting_.charges[j] += criteria.entry_margin();
  }

  // An absent term is given the penalty that would keep it out.
  const Vector knots = search::kKnotMargin * candidates.knots;
  start_ = {setting_, std::move(model), std::move(signs),
            (knots.array() > 0).select(knots, at.lambda)};
  ModelLasso repaired = start_;
  if ((is_settled_ = repaired.repair(false))) start_ = repaired;
  lower(start_, repaired);
}

// Takes the least penalties, unless that costs the score.
void LocalModel::lower(ModelLasso& state, ModelLasso& scratch) const {
  if ((scratch = state).repair(true) && scratch.model().inside() == state.model().inside())
    std::swap(state, scratch);
}

Matrix LocalModel::curvature(const Indices& support) const {
  if (!std::includes(set_.begin(), set_.end(), support.begin(), support.end())) return {};
  const Indices positions = positions_in(set_, support);
  return gather(hessian_, positions, positions);
}

Proposal LocalModel::proposal(const ModelLasso& state, const Indices& moved) const {
  const Indices inside =
      indices_where(count(set_), [&](Index j) { return state.model().inside()[j]; });
  return {state.lambda(),
          gather(set_, inside),
          gather(state.shrunk(), inside),
          gather(state.model().right(), inside),
          gather(set_, moved),
          state.score() - state.model().value() - (start_.score() - start_.model().value())};
}

std::vector<Proposal> LocalModel::descend(const Moves& banned) const {
  std::vector<Proposal> proposals;
  ModelLasso state = start_, next;
  Moves tried = banned;
  Indices failures(setting_.members.size());
  Links links;
  const auto term_of = [&](const Move& move) {
    return setting_.space.penalty.terms[move.moved.back()];
  };
  const auto joined_by = [&](const Move& move) {
    return state.has(term_of(move)) ? 0 : setting_.space.outcomes[term_of(move)];
  };
  const auto best_of = [&](std::vector<Move> moves) {
    std::optional<Move> best;
    for (Move& move : moves) {
      if (!(move.cautious() < (best ? best->cautious() : 0))) continue;
      if (failures[term_of(move)] == search::kMostFailures || links.has(joined_by(move))) continue;
      if (!tried.count(gather(set_, move.moved))) best = std::move(move);
    }
    return best;
  };
  const auto attempt = [&](const Move& move) {
    tried.insert(gather(set_, move.moved));
    if (!(next = state).make(move) ||
        !(next.score() < state.score() - search::kNegligibleGain / observations_)) {
      ++failures[term_of(move)];
      return;
    }
    links.add(joined_by(move), -move.loss, observations_);
    std::swap(state, next);
    lower(state, next);
    proposals.push_back(proposal(state, move.moved));
  };

  // Terms wait by their last known gain, which is renewed when their turn comes.
  for (Index before = -1; before < count(tried);) {
    before = count(tried);
    std::multimap<double, Index> queue;
    for (Index term = 0; term < count(failures); ++term) queue.emplace(-kInfinity, term);
    while (!queue.empty()) {
      const Index term = queue.extract(queue.begin()).mapped();
      if (failures[term] == search::kMostFailures) continue;
      const std::optional<Move> move = best_of(state.term_moves(term));
      if (!move) continue;
      if (queue.empty() || move->cautious() <= queue.begin()->first) attempt(*move);
      queue.emplace(move->cautious(), term);
    }
    if (before < count(tried)) continue;
    if (const std::optional<Move> move = best_of(state.swaps())) attempt(*move);
  }
  return proposals;
}

std::optional<Proposal> LocalModel::doubtful(const Moves& banned) const {
  std::multimap<double, Move> promising;
  for (Index term = 0; term < count(setting_.members); ++term) {
    for (Move& move : start_.term_moves(term)) {
      if (!(move.best_case() < 0) || banned.count(gather(set_, move.moved))) continue;
      promising.emplace(move.change() / (move.change() - move.best_case()), std::move(move));
    }
  }
  ModelLasso next;
  Indices failures(setting_.members.size());
  for (const auto& [doubts_away, move] : promising) {
    if (failures[setting_.space.penalty.terms[move.moved.back()]]++ >= search::kMostFailures)
      continue;
    if (!(next = start_).make(move) || next.model().inside() == start_.model().inside()) continue;
    const double unforeseen = next.score() - start_.score() - move.change();
    if (move.best_case() + unforeseen < 0) return proposal(next, move.moved);
  }
  return {};
}

}  // namespace mvb

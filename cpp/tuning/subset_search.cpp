#include "tuning/subset_search.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kMostActive = 200;  // a model costs the cube of this
constexpr Index kCandidates = 64;
constexpr Index kMostTrials = 6, kMostRounds = 30;

// A smaller gain is within the solver's own error.
constexpr double kLeastGain = 1e-9;

// The Hessian is taken again after moves of this squared length, which is twice their gain.
constexpr double kMostDrift = 1e-3;

// A trial is given up if this many times the gain of a Newton step would not save it.
constexpr double kSafety = 10;

}  // namespace

// Returns whether a search is affordable.
bool SubsetSearch::update_hessian(const Penalty& penalty) {
  if (beta_.size() > 0 && beta_ == solver_.beta()) return !set_.empty();
  beta_ = solver_.beta();
  if (count(nonzeros(beta_)) > kMostActive) {
    set_.clear();
    return false;
  }
  gradient_ = solver_.gradient();
  const Indices needed = penalty.working_set(beta_, gradient_, kCandidates / 2);
  if (!set_.empty() && std::includes(set_.begin(), set_.end(), needed.begin(), needed.end())) {
    const Vector step = gather(beta_, set_) - anchor_;
    if (step.dot(sparse_product(hessian_, step)) < kMostDrift) return true;
  }
  set_ = penalty.working_set(beta_, gradient_, kCandidates);
  if (count(set_) > 2 * kMostActive) set_.clear();
  if (set_.empty()) return false;
  anchor_ = gather(beta_, set_);
  hessian_ = loss_.evaluate(beta_, {nullptr, false, &set_}).hessian;
  ridge_ = {};
  solver_.offer_hessian(set_, hessian_);
  return true;
}

void SubsetSearch::update_model(const SeparablePenalty& penalty) {
  const Vector beta = gather(beta_, set_);
  Vector ridge(count(set_));
  std::vector<std::pair<Index, Index>> labelled;
  for (Index i = 0; i < count(set_); ++i) {
    ridge[i] = penalty.coefficient(set_[i]).ridge;
    labelled.emplace_back(penalty.block_of(set_[i]), i);
  }
  std::sort(labelled.begin(), labelled.end());
  blocks_.clear();
  std::vector<bool> free(set_.size());
  for (auto next = labelled.begin(); next != labelled.end();) {
    Indices members;
    double square = 0;
    for (const Index label = next->first; next != labelled.end() && next->first == label; ++next) {
      const Index i = members.emplace_back(next->second);
      square += std::pow(penalty.coefficient(set_[i]).unit * beta[i], 2);
    }
    const auto [level, weight] = penalty.block(set_[members[0]]);
    const bool unshrunk = penalty.shape().slope(std::sqrt(square), level) == 0;
    for (Index i : members) free[i] = unshrunk;
    if (level == 0) continue;
    const double now = penalty.shape().value(std::sqrt(square), level);
    const double charge = weight * ((unshrunk ? 0 : penalty.shape().value(kInfinity, level)) - now);
    // The model errs by a share that grows with the length of the step.
    const double size = std::abs(charge), share = 0.02 + 2 * std::sqrt(size);
    blocks_.push_back({std::move(members), charge, size * std::min(0.5, share)});
  }

  const Vector gradient = gather(gradient_, set_) + ridge.cwiseProduct(beta);
  if (ridge_.size() > 0 && ridge_ == ridge) {
    for (Index i = 0; i < count(set_); ++i) {
      if (model_.inside()[i] != free[i]) model_.toggle(i);
    }
    return model_.recentre(gradient, beta);
  }
  Matrix hessian = hessian_;
  // Some columns may be aliased.
  hessian.diagonal() = (hessian.diagonal() + ridge).array() * (1 + 1e-9) + 1e-14;
  const Indices inside = indices_where(count(set_), [&](Index i) { return free[i]; });
  model_ = SweptModel(hessian, gradient, beta, inside);
  ridge_ = std::move(ridge);
}

// Those of one block or of two that might lower the objective, the best first.
std::vector<SubsetSearch::Move> SubsetSearch::promising_moves() const {
  std::vector<Move> moves;
  Vector alone(count(blocks_));
  Indices both;
  const auto join = [&](const Block& a, const Block& b) -> const Indices& {
    both = a.members;
    both.insert(both.end(), b.members.begin(), b.members.end());
    return both;
  };
  for (Index g = 0; g < alone.size(); ++g) {
    const Block& a = blocks_[g];
    alone[g] = model_.change(a.members) + a.charge;
    if (alone[g] < a.doubt) moves.push_back({alone[g], a.doubt, a.members});
    for (Index h = 0; h < g; ++h) {
      const Block& b = blocks_[h];
      const bool single = a.members.size() + b.members.size() == 2;
      const double change =
          a.charge + b.charge +
          (single ? model_.change(b.members[0], a.members[0]) : model_.change(join(a, b)));
      // A pair is worth a trial only if it beats each of its halves.
      const double doubt = std::max(a.doubt, b.doubt);
      if (change < std::min({alone[g], alone[h], doubt}))
        moves.push_back({change, doubt, join(a, b)});
    }
  }
  const auto kept = moves.begin() + std::min(kMostTrials, count(moves));
  std::partial_sort(moves.begin(), kept, moves.end(),
                    [](const Move& a, const Move& b) { return a.change < b.change; });
  moves.erase(kept, moves.end());
  return moves;
}

// Where the solver should start after a move; empty if that cannot beat the objective. The
// penalty is that on the set.
Vector SubsetSearch::screened_start(const Penalty& penalty, const Move& move, double objective) {
  const Indices& moved = move.members;
  model_.change(moved);
  const Vector part = model_.moved(gather(beta_, set_), moved, model_.steps());
  const Indices used = nonzeros(part), support = gather(set_, used);
  if (seen_.count(support) && support != nonzeros(beta_)) return {};
  Vector beta = beta_;
  scatter(part, set_, beta);
  const Evaluation at = loss_.evaluate(beta, Request::first_order(support));
  const double excess = at.value + penalty.value(part) - objective;
  if (!(excess < move.doubt)) return {};

  // Where the penalty is flat but for its ridge, a Newton step tells what is left to gain.
  Vector gradient = ridge_.cwiseProduct(part);
  if (max_abs(gather(penalty.violation(part, -gradient), used)) > 0) return beta;
  for (Index k = 0; k < count(used); ++k) gradient[used[k]] += at.gradient[k];
  SweptModel model = model_;
  for (Index i : moved) model.toggle(i);
  model.recentre(gradient, part);
  const double left = -kSafety * model.value();
  if (!(left < move.doubt)) return beta;
  if (excess > left) {
    seen_.insert(support);
    return {};
  }
  for (Index i : used) {
    if (model.inside()[i]) beta[set_[i]] = model.right(i);
  }
  return beta;
}

bool SubsetSearch::descend(const Penalty& penalty, SolverReport& report) {
  checkpoint();
  if (!update_hessian(penalty)) return false;
  update_model(SeparablePenalty(penalty));
  const std::vector<Move> moves = promising_moves();
  if (moves.empty()) return false;
  seen_.insert(nonzeros(beta_));
  const std::unique_ptr<Penalty> local = penalty.restricted(set_);
  const double objective = solver_.value() + local->value(gather(beta_, set_));
  for (const Move& move : moves) {
    const Vector start = screened_start(*local, move, objective);
    if (start.size() == 0) continue;
    solver_.move_to(start);
    const SolverReport attempt = solver_.solve(penalty);
    report.iterations += attempt.iterations;
    report.steps += attempt.steps;
    const double reached = solver_.value() + penalty.value(solver_.beta());
    if (attempt.converged && reached < objective - kLeastGain) return true;
    solver_.move_to(beta_);
  }
  return false;
}

void SubsetSearch::improve(const Penalty& penalty, Solution& solution) {
  seen_.clear();
  for (Index round = 0; round < kMostRounds && solution.report.converged; ++round) {
    if (!descend(penalty, solution.report)) return;
    solution.beta = solver_.beta();
    solution.value = solver_.value();
  }
}

}  // namespace mvb

#include "tuning/subset_search.hpp"

#include <map>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kMostActive = 200;  // a round costs the cube of this
constexpr Index kCandidates = 64;
constexpr Index kMostTrials = 6, kMostRounds = 30;

// A smaller gain is within the solver's own error.
constexpr double kLeastGain = 1e-9;

}  // namespace

// Returns whether a search is affordable.
bool SubsetSearch::update_hessian(const Penalty& penalty) {
  const Vector& beta = solver_.beta();
  if (count(nonzeros(beta)) > kMostActive) return false;
  const Vector gradient = solver_.gradient();
  const Indices needed = penalty.working_set(beta, gradient, kCandidates / 2);
  bool current =
      !set_.empty() && std::includes(set_.begin(), set_.end(), needed.begin(), needed.end());
  if (current) {
    const Vector step = gather(beta, set_) - anchor_;
    current = step.dot(sparse_product(hessian_, step)) < 1e-3;
  }
  if (!current) {
    set_ = penalty.working_set(beta, gradient, kCandidates);
    if (count(set_) > 2 * kMostActive) set_.clear();
    anchor_ = gather(beta, set_);
    hessian_ = loss_.evaluate(beta, {nullptr, false, &set_}).hessian;
  }
  gradient_ = gather(gradient, set_);
  return !set_.empty();
}

void SubsetSearch::update_model(const SeparablePenalty& penalty) {
  const Vector beta = gather(solver_.beta(), set_);
  Matrix hessian = hessian_;
  std::map<Index, Indices> members;
  for (Index i = 0; i < count(set_); ++i) {
    const double ridge = penalty.coefficient(set_[i]).ridge;
    hessian(i, i) = (hessian(i, i) + ridge) * (1 + 1e-9) + 1e-14;  // some columns may be aliased
    gradient_[i] += ridge * beta[i];
    members[penalty.block_of(set_[i])].push_back(i);
  }
  blocks_.clear();
  Indices unshrunk;
  for (auto& [label, block] : members) {
    const auto [level, weight] = penalty.block(set_[block[0]]);
    double square = 0;
    for (Index i : block) square += std::pow(penalty.coefficient(set_[i]).unit * beta[i], 2);
    const bool free = penalty.shape().slope(std::sqrt(square), level) == 0;
    if (free) unshrunk.insert(unshrunk.end(), block.begin(), block.end());
    if (level == 0) continue;
    const double now = penalty.shape().value(std::sqrt(square), level);
    const double then = free ? 0 : penalty.shape().value(kInfinity, level);
    blocks_.push_back({std::move(block), free, weight * (then - now)});
  }

  for (Index i : unshrunk) gradient_[i] = 0;  // as it is, to the solver's tolerance
  model_ = SweptModel(hessian, gradient_, beta, unshrunk);
}

// The change in the loss if the move's blocks change sides and the free coefficients follow.
double SubsetSearch::solve_move(const Move& move) {
  involved_ = blocks_[move.first].members;
  if (move.second >= 0) {
    for (Index i : blocks_[move.second].members) involved_.push_back(i);
  }
  return model_.change(involved_);
}

std::vector<SubsetSearch::Move> SubsetSearch::promising_moves() {
  std::vector<Move> moves;
  const auto consider = [&](Index first, Index second, double bar) {
    Move move{0, 0, first, second};
    const double a = blocks_[first].charge, b = second < 0 ? 0 : blocks_[second].charge;
    move.change = solve_move(move) + a + b;
    // The model errs by a share that grows with the length of the step.
    const double size = std::max(std::abs(a), std::abs(b));
    move.doubt = size * std::min(0.5, 0.02 + 2 * std::sqrt(size));
    if (move.change < std::min(bar, move.doubt)) moves.push_back(move);
    return move.change;
  };
  Vector alone(count(blocks_));
  for (Index g = 0; g < alone.size(); ++g) {
    alone[g] = consider(g, -1, kInfinity);
    // A pair is worth a trial only if it beats each of its halves.
    for (Index h = 0; h < g; ++h) consider(g, h, std::min(alone[g], alone[h]));
  }
  const auto kept = moves.begin() + std::min(kMostTrials, count(moves));
  std::partial_sort(moves.begin(), kept, moves.end(),
                    [](const Move& a, const Move& b) { return a.change < b.change; });
  moves.erase(kept, moves.end());
  return moves;
}

Vector SubsetSearch::moved(const Move& move) {
  solve_move(move);
  Vector beta = solver_.beta();
  scatter(model_.moved(gather(beta, set_), involved_, model_.steps()), set_, beta);
  return beta;
}

bool SubsetSearch::descend(const Penalty& penalty, SolverReport& report) {
  checkpoint();
  if (!update_hessian(penalty)) return false;
  update_model(SeparablePenalty(penalty));
  const Vector start = solver_.beta();
  const double objective = solver_.value() + penalty.value(start);
  for (const Move& move : promising_moves()) {
    const Vector trial = moved(move);
    if (!(loss_.evaluate(trial, {}).value + penalty.value(trial) < objective + move.doubt))
      continue;
    solver_.move_to(trial);
    const SolverReport attempt = solver_.solve(penalty);
    report.iterations += attempt.iterations;
    report.steps += attempt.steps;
    const double reached = solver_.value() + penalty.value(solver_.beta());
    if (attempt.converged && reached < objective - kLeastGain) return true;
    solver_.move_to(start);
  }
  return false;
}

void SubsetSearch::improve(const Penalty& penalty, Solution& solution) {
  for (Index round = 0; round < kMostRounds && solution.report.converged; ++round) {
    if (!descend(penalty, solution.report)) return;
    solution.beta = solver_.beta();
    solution.value = solver_.value();
  }
}

}  // namespace mvb

#include "selection/stepwise.hpp"

#include <algorithm>

#include "selection/support_model.hpp"
#include "tuning/refits.hpp"

namespace mvb {
namespace {

// The model's errors are taken for so many times their typical size.
constexpr double kSafety = 2;

struct Model {
  Indices support;
  NewtonFit fit;
  double score = kInfinity;
};

Model fit_model(const Criteria& criteria, Indices support, const Vector& start, Matrix curvature) {
  NewtonFit fit = refit(criteria.loss(), support, start, std::move(curvature));
  const double score = criteria.score(fit, support);
  return {std::move(support), std::move(fit), score};
}

// The steps, with bounds wide enough that the best is never passed over.
std::vector<BlockMove> steps(const SupportModel& model, bool forward) {
  std::vector<BlockMove> moves;
  for (Index b = 0; b < count(model.blocks()); ++b) {
    const Indices company = model.with_company(b, model.swept());
    if (model.swept().inside()[model.blocks()[b].members[0]] ? forward || count(company) > 1
                                                             : !forward)
      continue;
    Indices own;
    double cost = 0, curvature = kInfinity;
    for (Index k : company) {
      const SupportModel::Block& block = model.blocks()[k];
      own.insert(own.begin(), block.members.begin(), block.members.end());
      cost += block.cost;
      curvature = std::min(curvature, block.curvature);
    }
    moves.emplace_back(model.swept(), forward ? own : Indices(), forward ? Indices() : own,
                       (forward ? cost : -cost) - kSafety * model.charge_error(),
                       curvature / (kSafety * kSafety));
  }
  rank_moves(moves, &BlockMove::best_case);
  return moves;
}

Model neighbour(const Criteria& criteria, const SupportModel& model, const Model& current,
                const BlockMove& move) {
  const Index size = criteria.loss().size();
  const Indices moved = move.moved();
  Indices coefficients = gather(model.set(), moved), support;
  std::sort(coefficients.begin(), coefficients.end());
  std::set_symmetric_difference(current.support.begin(), current.support.end(),
                                coefficients.begin(), coefficients.end(),
                                std::back_inserter(support));
  Model found;
  if (current.fit.status == Status::converged) {
    Vector start = model.beta();
    model.swept().change(moved);
    if (move.step < 1) start = model.swept().moved(start, moved, model.swept().steps());
    found =
        fit_model(criteria, support, scattered(start, model.set(), size), model.curvature(support));
  }
  // A fit on its way to infinity is no place to start from.
  if (found.fit.status == Status::converged) return found;
  return fit_model(criteria, support, Vector::Zero(size), {});
}

}  // namespace

StepwiseFit stepwise(const Criteria& criteria, const SupportSpace& space, Indices support,
                     bool forward, const Progress& progress) {
  const Vector zero = Vector::Zero(criteria.loss().size());
  Model current = fit_model(criteria, std::move(support), zero, {});
  StepwiseFit result{{}, {}, {current.score}};
  for (;;) {
    const SupportModel model(criteria, space, forward ? space.allowed : current.support,
                             current.support, current.fit.beta);
    Model best;
    Index first = -1;
    for (const BlockMove& move : steps(model, forward)) {
      const double bound = current.score + criteria.score_per_loss() * move.best_case();
      if (improves(std::min(best.score, current.score), bound)) break;
      Model found = neighbour(criteria, model, current, move);
      const Index moved = model.set()[move.moved()[0]];
      // Of tied steps, the earliest coefficient's stands.
      if (moved < first ? !improves(best.score, found.score) : improves(found.score, best.score)) {
        best = std::move(found);
        first = moved;
      }
    }
    if (!improves(best.score, current.score)) break;
    current = std::move(best);
    if (progress) progress(count(result.moves), current.score);
    result.moves.push_back(first);
    result.scores.push_back(current.score);
  }
  result.support = std::move(current.support);
  return result;
}

std::vector<double> deletion_scores(const Criteria& criteria, Indices support,
                                    const Indices& order) {
  const Vector zero = Vector::Zero(criteria.loss().size());
  std::vector<double> scores;
  for (Vector start = zero;;) {
    const Model model = fit_model(criteria, support, start, {});
    scores.push_back(model.score);
    if (scores.size() > order.size()) return scores;
    start = model.fit.status == Status::converged ? model.fit.beta : zero;
    support.erase(std::find(support.begin(), support.end(), order[scores.size() - 1]));
  }
}

}  // namespace mvb

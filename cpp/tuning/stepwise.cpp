#include "tuning/stepwise.hpp"

#include <algorithm>

#include "linalg/cholesky.hpp"
#include "tuning/refits.hpp"

namespace mvb {
namespace {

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

}  // namespace

StepwiseFit stepwise(const Criteria& criteria, Indices support, const Indices& candidates,
                     bool forward, const Progress& progress, const Indices& kept) {
  const Loss& loss = criteria.loss();
  const Vector zero = Vector::Zero(loss.size());
  Model current = fit_model(criteria, std::move(support), zero, {});
  StepwiseFit result{{}, {}, {current.score}};
  for (;;) {
    // One Hessian serves every neighbour: as its curvature, and to predict where its optimum lies.
    const Indices& scope = forward ? candidates : current.support;
    const Matrix hessian = loss.evaluate(current.fit.beta, {nullptr, false, &scope}).hessian;
    const Matrix covariance = forward ? Matrix() : Cholesky(hessian).inverse();
    const Indices inside = indices_where(count(scope), [&](Index i) {
      return std::binary_search(current.support.begin(), current.support.end(), scope[i]);
    });

    Model best;
    Index move = -1;
    for (Index i = 0; i < count(scope); ++i) {
      if (std::binary_search(kept.begin(), kept.end(), scope[i])) continue;
      Indices positions = inside;
      const auto place = std::lower_bound(positions.begin(), positions.end(), i);
      if (forward && place != positions.end() && *place == i) continue;
      forward ? positions.insert(place, i) : positions.erase(place);
      Indices neighbour;
      for (Index position : positions) neighbour.push_back(scope[position]);

      Model model;
      if (current.fit.status == Status::converged) {
        Vector start = current.fit.beta;
        if (!forward && covariance(i, i) > 0) {
          scatter(gather(start, scope) - covariance.col(i) * (start[scope[i]] / covariance(i, i)),
                  scope, start);
        }
        model = fit_model(criteria, neighbour, start, gather(hessian, positions, positions));
      }
      // A fit on its way to infinity is no place to start from.
      if (model.fit.status != Status::converged) model = fit_model(criteria, neighbour, zero, {});
      if (improves(model.score, best.score)) {
        best = std::move(model);
        move = scope[i];
      }
    }
    if (!improves(best.score, current.score)) break;
    current = std::move(best);
    if (progress) progress(count(result.moves), current.score);
    result.moves.push_back(move);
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

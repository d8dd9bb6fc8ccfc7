#include "tuning/lasso_search.hpp"

#include <cmath>
#include <map>

#include "solver/bcr.hpp"
#include "tuning/nelder_mead.hpp"

namespace mvb {

Indices SupportRule::select(const Vector& beta) const {
  const double first =
      intercept_weights.size() ? intercept_offset + intercept_weights.dot(beta) : beta[0];
  return indices_where(beta.size(),
                       [&](Index j) { return std::abs(j == 0 ? first : beta[j]) > threshold[j]; });
}

LassoSearch::LassoSearch(const Loss& loss, Vector factors, SupportRule rule, SolverOptions solver,
                         ScoreOptions score, bool refit, double alpha,
                         const std::vector<const Loss*>& training)
    : loss_(loss),
      penalty_(TermPenalty::of(loss, std::move(factors), alpha)),
      rule_(std::move(rule)),
      solver_(loss, std::make_unique<Bcr>(), solver),
      criteria_(loss, std::move(score)),
      refit_(refit) {
  solver_.solve(penalty_.at(Vector::Constant(loss_.terms(), kInfinity)));
  null_loss_ = solver_.value();
  for (Index j = 0; j < loss.size(); ++j) {
    if (!penalty_.is_tuned(j)) continue;
    const double pull = std::abs(solver_.gradient()[j]) / penalty_.factors[j];
    // The margin keeps the first entrant at exactly zero, whatever the rounding.
    entry_penalty_ = std::max(entry_penalty_, pull * (1 + 1e-6) / std::max(alpha, 1e-3));
  }
  solver.tolerance *= 100;  // a fold's fit is only scored
  for (const Loss* rows : training) {
    folds_.push_back(
        {*rows, std::make_unique<ProximalNewton>(*rows, std::make_unique<Bcr>(), solver)});
  }
}

double LassoSearch::held_out_loss(const Penalty& penalty, bool& converged) {
  double total = 0;
  for (Fold& fold : folds_) {
    converged &= fold.solver->solve(penalty).converged;
    const double share = fold.training.observations() / loss_.observations();
    total += loss_.evaluate(fold.solver->beta(), {}).value - share * fold.solver->value();
  }
  return total;
}

LassoFit LassoSearch::fit(const Vector& lambda) {
  ++fits_;
  const EntrywisePenalty penalty = penalty_.at(lambda);
  const SolverReport report = solver_.solve(penalty);
  const Vector& beta = solver_.beta();
  const Indices nonzero = nonzeros(beta), support = rule_.select(beta);
  LassoFit result;
  result.lambda = lambda;
  result.nonzero = nonzero;
  result.coefficients = gather(beta, nonzero);
  result.support = support;
  result.value = solver_.value();
  result.iterations = report.iterations;
  result.converged = report.converged;
  if (!folds_.empty()) {
    result.score = held_out_loss(penalty, result.converged);
  } else if (refit_) {
    result.take(refits_.score(support, beta, [&] { return solver_.curvature(support); }));
  } else if (scored) {
    const Vector ridge = penalty.ridge.size() > 0 ? gather(penalty.ridge, support) : Vector();
    result.score = criteria_.score(beta, solver_.value(), support, ridge);
  }
  return result;
}

std::vector<LassoFit> LassoSearch::fit_each(const Matrix& lambdas, Patience patience,
                                            const Progress& progress) {
  constexpr double kLeastGrowth = 32;  // a smaller support counts as this large
  std::map<Index, LassoFit> fits;
  Index best = 0;
  const auto visit = [&](Index k) {
    const double score = (fits[k] = fit(lambdas.col(k))).score;
    if (progress) progress(count(fits) - 1, score);
    if (!improves(fits[best].score, score)) best = k;
  };
  Indices strides;
  for (Index k = 0, last = lambdas.cols() - 1;; k = std::min(k + patience.stride, last)) {
    visit(k);
    strides.push_back(k);
    const double size = count(fits[best].nonzero), added = count(fits[k].nonzero) - size;
    const bool grown =
        patience.growth == 0 || added >= patience.growth * std::max(size, kLeastGrowth);
    if (k == last || (patience.penalties > 0 && k - best >= patience.penalties && grown)) break;
  }
  // A support between two others has no lower loss than the larger, nor a lower charge than the
  // smaller.
  while (count(strides) > 1) {
    const Index high = strides.back(), low = strides.end()[-2];
    const LassoFit &above = fits[low], &below = fits[high];
    const double bound = std::min(above.score, below.score - below.charge + above.charge);
    if (high - low < 2 || improves(fits[best].score, bound)) {
      strides.pop_back();
    } else {
      visit(*strides.insert(strides.end() - 1, (low + high + 1) / 2));
    }
  }
  std::vector<LassoFit> in_order;
  for (auto& entry : fits) in_order.push_back(std::move(entry.second));
  return in_order;
}

bool LassoSearch::keep_better(LassoFit candidate, LassoFit& best) const {
  const Index added = std::max<Index>(0, count(candidate.support) - count(best.support));
  const bool wins = improves(candidate.score + added * criteria_.entry_margin(), best.score);
  // A penalized fit's loss is known only to about the solver's tolerance.
  const bool shrinks_less = candidate.score == best.score && candidate.value < best.value - 1e-6;
  if (!candidate.converged || !(wins || shrinks_less)) return false;
  best = std::move(candidate);
  return true;
}

LassoFit LassoSearch::refine(LassoFit best, const Indices& axes, Index max_fits,
                             const Progress& progress) {
  if (!(best.lambda.minCoeff() > 0)) return best;
  const Vector origin = best.lambda;
  const Index first_fit = fits_;
  const auto objective = [&](const Vector& shift) {
    LassoFit candidate = fit(origin.array() * gather(shift, axes).array().exp());
    const double score = candidate.converged ? candidate.score : kInfinity;
    keep_better(std::move(candidate), best);
    if (progress) progress(fits_ - first_fit - 1, best.score);
    return score;
  };
  // A refit's score is constant between changes of support, so the simplex starts wide.
  const Vector zero = Vector::Zero(*std::max_element(axes.begin(), axes.end()) + 1);
  nelder_mead(objective, zero, best.score, {-1.0, 0.1, max_fits});
  return best;
}

}  // namespace mvb

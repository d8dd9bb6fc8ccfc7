#include "tuning/candidates.hpp"

#include "tuning/swept_model.hpp"

namespace mvb {

Candidates screen(const Criteria& criteria, const SearchSpace& space, const Vector& beta,
                  const Indices& support) {
  const Loss& loss = criteria.loss();
  const TermPenalty& penalty = space.penalty;
  const Indices allowed =
      indices_where(loss.size(), [&](Index j) { return penalty.factors[j] < kInfinity; });
  const auto terms_of = [&](Indices set) {
    set = gather(penalty.terms, std::move(set));
    return std::unique(set.begin(), set.end()) - set.begin();
  };
  if (terms_of(allowed) <= 2 * terms_of(support) &&
      count(allowed) <= count(support) + search::kMostCandidates) {
    return {allowed, Vector::Zero(loss.terms())};
  }

  // The swept model wants the support first.
  const Border border = loss.border(beta, support, allowed);
  Indices positions = positions_in(allowed, support);
  for (Index i = 0; i < count(allowed); ++i) {
    if (!std::binary_search(support.begin(), support.end(), allowed[i])) positions.push_back(i);
  }
  const Index size = count(support);
  const Indices order = gather(allowed, positions);
  const Vector gradients = gather(border.gradient, positions),
               diagonal = gather(border.diagonal, positions);
  Matrix hessian = gather(border.hessian, all_indices(size), positions).transpose();
  keep_pivots(hessian);
  const double least_information = 1e-7 / loss.observations();
  const SweptModel model(hessian, gradients, gather(beta, support), all_indices(size), diagonal,
                         least_information);

  Candidates found{support, Vector::Zero(loss.terms())};
  std::vector<bool> promising(loss.terms());
  for (Index j : support) promising[penalty.terms[j]] = true;
  Vector strongest = Vector::Constant(loss.terms(), 1e-300);
  const Vector pulls = gradients.array().square() / (diagonal.array() + least_information);
  for (Index k = size; k < model.size(); ++k) {
    const Index j = order[k], term = penalty.terms[j];
    const double gradient = std::abs(gradients[k]);
    found.knots[term] =
        std::max(found.knots[term], penalty.is_tuned(j) ? penalty.knot(j, gradient) : gradient);
    const double change = model.change(k);
    const double gain =
        -change * doubt_of(change, diagonal[k] + least_information) - criteria.unit_charge();
    strongest[term] = std::max(strongest[term], pulls[k]);
    if (gain > 0) promising[term] = true;
  }

  // The lasso admits by the gradient, so a near copy matters even if it would gain nothing. Each
  // term needs its own strongest, so they are measured against that as well.
  std::vector<std::pair<double, Index>> ranked;
  for (Index k = size; k < model.size(); ++k) {
    const Index j = order[k];
    if (!promising[penalty.terms[j]]) continue;
    const double pull = pulls[k] / std::sqrt(strongest[penalty.terms[j]]);
    ranked.push_back({-pull, j});
  }
  for (Index j : support) found.knots[penalty.terms[j]] = 0;
  std::sort(ranked.begin(), ranked.end());
  ranked.resize(std::min(count(ranked), search::kMostCandidates));
  for (const auto& [pull, j] : ranked) found.set.push_back(j);
  std::sort(found.set.begin(), found.set.end());
  return found;
}

}  // namespace mvb

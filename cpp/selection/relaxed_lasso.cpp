#include "selection/relaxed_lasso.hpp"

#include "loss/restricted_loss.hpp"
#include "solver/bcr.hpp"

namespace mvb {

RelaxedFit relaxed_lasso(const Criteria& criteria, const SupportSpace& space, const Selection& at,
                         TermPenalty penalty, double lambda, double unbounded,
                         SolverOptions options) {
  const Loss& loss = criteria.loss();
  const Indices& support = at.support;
  NewtonFit unshrunk = refit(loss, support, at.beta, at.curvature);
  if (unshrunk.status != Status::converged) {
    for (Index term : unbounded_terms(space, support, unshrunk.curvature, loss.observations()))
      penalty.factors[term * space.columns()] = unbounded;
  }

  const Vector lambdas = Vector::Constant(loss.terms(), lambda);
  const RestrictedLoss restricted(loss, support);
  const bool is_finite = unshrunk.status == Status::converged;
  ProximalNewton solver(restricted, std::make_unique<Bcr>(), options,
                        gather(is_finite ? unshrunk.beta : at.beta, support),
                        all_indices(count(support)), is_finite ? unshrunk.curvature : at.curvature);
  const SolverReport report = solver.solve(penalty.restricted(support).at(lambdas));

  RelaxedFit found{
      {lambdas, scattered(solver.beta(), support, loss.size()), solver.value(), report},
      unshrunk.beta,
      Vector::Constant(loss.size(), kInfinity)};
  found.fit.support = support;
  found.fit.score.total = criteria.score(unshrunk, support);
  found.fit.score.separated = unshrunk.status == Status::separated;
  scatter(gather(penalty.factors, support), support, found.factors);
  return found;
}

}  // namespace mvb

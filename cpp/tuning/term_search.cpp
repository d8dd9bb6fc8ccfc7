#include "tuning/term_search.hpp"

#include "loss/restricted_loss.hpp"
#include "solver/bcr.hpp"

namespace mvb {

TermSearch::TermSearch(const Criteria& criteria, SearchSpace space, SupportRule rule,
                       SolverOptions solver, Index most_fits, Progress progress)
    : loss_(criteria.loss()),
      space_(std::move(space)),
      rule_(std::move(rule)),
      solver_(solver),
      criteria_(criteria),
      refits_(criteria_, 2 * search::kNegligibleGain / loss_.observations()),
      most_fits_(most_fits),
      progress_(std::move(progress)),
      // A thousandth of a gradient's sampling error leaves the support in no doubt.
      rough_tolerance_(std::max(solver.tolerance, 1e-3 / std::sqrt(loss_.observations()))) {}

// The model's knots are inexact, so new models correct the penalties until the support is as
// proposed.
PathFit TermSearch::fit(Proposal proposal, Matrix curvature, double tolerance,
                        int corrections) const {
  const Indices set =
      indices_where(loss_.size(), [&](Index j) { return space_.penalty.factors[j] < kInfinity; });
  Index iterations = 0;
  const RestrictedLoss loss(loss_, set);
  const TermPenalty penalty = space_.penalty.restricted(set);

  for (;; --corrections) {
    const Indices working = positions_in(set, proposal.support);
    std::vector<bool> chosen(set.size());
    for (Index i : working) chosen[i] = true;
    ProximalNewton solver(loss, std::make_unique<Bcr>(), {tolerance, solver_.max_iterations},
                          gather(whole(proposal.support, proposal.coefficients), set), working,
                          std::move(curvature));
    iterations += solver.solve(penalty.at(proposal.lambda, chosen)).iterations;
    penalty.clear_knots(proposal.lambda, solver.gradient(), chosen);
    const EntrywisePenalty open = penalty.at(proposal.lambda);
    const bool holds = max_abs(open.violation(solver.beta(), solver.gradient())) <= tolerance &&
                       std::none_of(working.begin(), working.end(), [&](Index i) {
                         return penalty.is_tuned(i) && solver.beta()[i] == 0;
                       });
    if (!holds && corrections > 0) {
      proposal.coefficients = gather(solver.beta(), working);
      const LocalModel model(criteria_, space_, proposal);
      if (model.is_settled()) {
        proposal = model.settled();
        curvature = model.curvature(proposal.support);
        continue;
      }
    }
    // Failing that, each lambda rises to the knot of its term's strongest unwanted coefficient.
    for (Index i = 0; i < count(set); ++i) {
      double& lambda = proposal.lambda[penalty.terms[i]];
      if (penalty.is_tuned(i) && !chosen[i])
        lambda = std::max(lambda, penalty.knot(i, solver.gradient()[i]));
    }
    const bool converged = solver.solve(penalty.at(proposal.lambda)).converged;
    const Vector beta = whole(set, solver.beta());
    PathFit result(std::move(proposal.lambda), beta, solver.value(), {iterations, 0, converged});
    for (Index j : rule_.select(beta)) {
      if (space_.penalty.factors[j] < kInfinity) result.support.push_back(j);
    }
    return result;
  }
}

bool TermSearch::attempt(const LocalModel& model, const Proposal& proposal) {
  if (fits_ >= most_fits_) return false;
  const auto wins = [&](const Indices& support, double score) {
    const Index added = std::max<Index>(0, count(support) - count(best_.support));
    return improves(score + added * criteria_.entry_margin(), best_.score.total);
  };
  const Matrix curvature = model.curvature(proposal.support);
  const Vector start = whole(proposal.support, proposal.refitted);
  bool won = wins(proposal.support,
                  refits_.score(proposal.support, start, [&] { return curvature; }).total);
  if (won) {
    PathFit candidate = fit(proposal, curvature, rough_tolerance_);
    candidate.score = refits_.score(candidate.support, candidate.beta(loss_.size()),
                                    [&] { return model.curvature(candidate.support); });
    won = candidate.report.converged && wins(candidate.support, candidate.score.total);
    if (won) best_ = std::move(candidate);
  }
  if (progress_) progress_(fits_, best_.score.total);
  ++fits_;
  return won;
}

// A few steps of a refit mostly show that a doubtful move fails. If not, they improve its start.
bool TermSearch::may_pay(const LocalModel& model, Proposal& proposal) const {
  NewtonOptions options{
      1e-14, solver_.max_iterations, {}, 2 * search::kNegligibleGain / loss_.observations()};
  options.ceiling = best_.score.value - proposal.charge;
  const NewtonFit fit = newton(loss_, proposal.support, whole(proposal.support, proposal.refitted),
                               options, model.curvature(proposal.support));
  if (fit.status == Status::converged) proposal.refitted = gather(fit.beta, proposal.support);
  return fit.value < options.ceiling;
}

// Returns the model at the fit where it ends.
std::unique_ptr<LocalModel> TermSearch::descend() {
  for (Moves banned;;) {
    auto model = std::make_unique<LocalModel>(criteria_, space_, proposal_of(best_));
    bool won = false;
    for (int failures = 0; !won; ++failures) {
      if (failures > search::kMostFailures || fits_ >= most_fits_) return model;
      std::vector<Proposal> proposals = model->descend(banned);
      if (proposals.empty()) {
        auto doubtful = failures < search::kMostFailures ? model->doubtful(banned) : std::nullopt;
        if (!doubtful) return model;
        banned.insert(doubtful->move);
        won = may_pay(*model, *doubtful) && attempt(*model, *doubtful);
        continue;
      }
      for (Index k = count(proposals); !won && k > 0; k /= 2)
        won = attempt(*model, proposals[k - 1]);
      if (!won) banned.insert(proposals[0].move);
    }
  }
}

// Of the fits with the best support, the one that is shrunk least, to the full tolerance.
void TermSearch::finish(const LocalModel& model) {
  const Matrix curvature = model.curvature(best_.support);
  const Proposal least = model.settled();
  PathFit last;
  if (least.support == best_.support) last = fit(least, curvature, solver_.tolerance);
  if (!last.report.converged || last.support != best_.support)
    last = fit(proposal_of(best_), curvature, solver_.tolerance, 0);
  const bool known = last.support == best_.support && best_.score.coefficients.size() > 0;
  const Vector start =
      known ? whole(best_.support, best_.score.coefficients) : last.beta(loss_.size());
  last.score =
      Refits(criteria_).score(last.support, start, [&] { return model.curvature(last.support); });
  best_ = std::move(last);
}

Proposal TermSearch::proposal_of(const PathFit& fit) const {
  return {fit.lambda, fit.support, gather(fit.beta(loss_.size()), fit.support), {}, {}};
}

PathFit TermSearch::improve(PathFit start) {
  if (most_fits_ == 0 || !(start.lambda.minCoeff() > 0)) return start;
  best_ = std::move(start);
  finish(*descend());
  return best_;
}

}  // namespace mvb

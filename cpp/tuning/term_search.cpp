#include "tuning/term_search.hpp"

#include "loss/restricted_loss.hpp"
#include "solver/bcr.hpp"

namespace mvb {

TermSearch::TermSearch(const Loss& loss, SearchSpace space, SupportRule rule, SolverOptions solver,
                       ScoreOptions score, Index most_fits, Progress progress)
    : loss_(loss),
      space_(std::move(space)),
      rule_(std::move(rule)),
      solver_(solver),
      criteria_(loss, std::move(score)),
      refits_(criteria_, 2 * search::kNegligibleGain / loss.observations()),
      most_fits_(most_fits),
      progress_(std::move(progress)),
      // A thousandth of a gradient's sampling error leaves the support in no doubt.
      rough_tolerance_(std::max(solver.tolerance, 1e-3 / std::sqrt(loss.observations()))) {}

Vector TermSearch::whole(const Indices& support, const Vector& coefficients) const {
  Vector beta = Vector::Zero(loss_.size());
  scatter(coefficients, support, beta);
  return beta;
}

// The model's knots are inexact, so new models correct the penalties until the support is as
// proposed.
LassoFit TermSearch::fit(const SearchSpace& space, Proposal proposal, Matrix curvature,
                         double tolerance, int corrections) const {
  LassoFit result;
  result.factors = space.penalty.factors;
  std::vector<bool> absent = space.optional;
  for (Index j : proposal.support) absent[space.penalty.terms[j]] = false;
  for (Index j = 0; j < loss_.size(); ++j) {
    if (absent[space.penalty.terms[j]]) result.factors[j] = kInfinity;
  }
  const Indices set =
      indices_where(loss_.size(), [&](Index j) { return result.factors[j] < kInfinity; });
  SearchSpace kept = space;
  kept.penalty.factors = result.factors;
  const RestrictedLoss loss(loss_, set);
  const TermPenalty penalty = space.penalty.restricted(set);

  for (;; --corrections) {
    const Indices working = positions_in(set, proposal.support);
    std::vector<bool> chosen(set.size());
    for (Index i : working) chosen[i] = true;
    ProximalNewton solver(loss, std::make_unique<Bcr>(), {tolerance, solver_.max_iterations},
                          gather(whole(proposal.support, proposal.coefficients), set), working,
                          std::move(curvature));
    result.iterations += solver.solve(penalty.at(proposal.lambda, chosen)).iterations;
    penalty.clear_knots(proposal.lambda, solver.gradient(), chosen);
    const EntrywisePenalty open = penalty.at(proposal.lambda);
    const bool holds = max_abs(open.violation(solver.beta(), solver.gradient())) <= tolerance &&
                       std::none_of(working.begin(), working.end(), [&](Index i) {
                         return penalty.is_tuned(i) && solver.beta()[i] == 0;
                       });
    if (!holds && corrections > 0) {
      proposal.coefficients = gather(solver.beta(), working);
      const LocalModel model(criteria_, kept, proposal);
      if (model.is_settled()) {
        proposal = model.settled();
        curvature = model.curvature(proposal.support);
        continue;
      }
    }
    // Then the lasso decides, at penalties that let no crowd in.
    for (Index i = 0; i < count(set); ++i) {
      double& lambda = proposal.lambda[penalty.terms[i]];
      if (penalty.is_tuned(i) && !chosen[i])
        lambda = std::max(lambda, penalty.knot(i, solver.gradient()[i]));
    }
    result.converged = solver.solve(penalty.at(proposal.lambda)).converged;
    const Vector beta = whole(set, solver.beta());
    result.lambda = std::move(proposal.lambda);
    result.nonzero = nonzeros(beta);
    result.coefficients = gather(beta, result.nonzero);
    result.value = solver.value();
    for (Index j : rule_.select(beta)) {
      if (result.factors[j] < kInfinity) result.support.push_back(j);
    }
    return result;
  }
}

LassoFit TermSearch::scored(LassoFit fit, const Matrix& curvature) {
  fit.take(
      refits_.score(fit.support, whole(fit.nonzero, fit.coefficients), [&] { return curvature; }));
  return fit;
}

bool TermSearch::attempt(const SearchSpace& space, const LocalModel& model,
                         const Proposal& proposal) {
  if (fits_ >= most_fits_) return false;
  const auto wins = [&](const Indices& support, double score) {
    const Index added = std::max<Index>(0, count(support) - count(kept_.back().support));
    return improves(score + added * criteria_.entry_margin(), kept_.back().score);
  };
  const Matrix curvature = model.curvature(proposal.support);
  const Vector start = whole(proposal.support, proposal.refitted);
  bool won = wins(proposal.support,
                  refits_.score(proposal.support, start, [&] { return curvature; }).score);
  if (won) {
    LassoFit candidate = fit(space, proposal, curvature, rough_tolerance_);
    candidate = scored(candidate, model.curvature(candidate.support));
    won = candidate.converged && wins(candidate.support, candidate.score);
    if (won) kept_.push_back(std::move(candidate));
  }
  if (progress_) progress_(fits_, kept_.back().score);
  ++fits_;
  return won;
}

// A few steps of a refit mostly show that a doubtful move fails. If not, they improve its start.
bool TermSearch::may_pay(const LocalModel& model, Proposal& proposal) const {
  const LassoFit& best = kept_.back();
  NewtonOptions options{
      1e-14, solver_.max_iterations, {}, 2 * search::kNegligibleGain / loss_.observations()};
  options.ceiling = best.refit_value - proposal.charge;
  const NewtonFit fit = newton(loss_, proposal.support, whole(proposal.support, proposal.refitted),
                               options, model.curvature(proposal.support));
  if (fit.status == Status::converged) proposal.refitted = gather(fit.beta, proposal.support);
  return fit.value < options.ceiling;
}

// Returns the model at the fit where it ends.
std::unique_ptr<LocalModel> TermSearch::descend(const SearchSpace& space) {
  for (Moves banned;;) {
    auto model = std::make_unique<LocalModel>(criteria_, space, proposal_of(kept_.back()));
    bool won = false;
    for (int failures = 0; !won; ++failures) {
      if (failures > most_failures_ || fits_ >= most_fits_) return model;
      std::vector<Proposal> proposals = model->descend(banned);
      if (proposals.empty()) {
        auto doubtful = failures < most_failures_ ? model->doubtful(banned) : std::nullopt;
        if (!doubtful) return model;
        banned.insert(doubtful->move);
        won = may_pay(*model, *doubtful) && attempt(space, *model, *doubtful);
        continue;
      }
      for (Index k = count(proposals); !won && k > 0; k /= 2)
        won = attempt(space, *model, proposals[k - 1]);
      if (!won) banned.insert(proposals[0].move);
    }
  }
}

// Of the fits with the best support, the one that is shrunk least, to the full tolerance.
void TermSearch::finish(const LocalModel& model) {
  LassoFit& best = kept_.back();
  const Matrix curvature = model.curvature(best.support);
  const Proposal least = model.settled();
  LassoFit last;
  if (least.support == best.support) last = fit(space_, least, curvature, solver_.tolerance);
  if (!last.converged || last.support != best.support)
    last = fit(space_, proposal_of(best), curvature, solver_.tolerance, 0);
  const bool known = last.support == best.support && best.refitted.size() > 0;
  const Vector start =
      known ? whole(best.support, best.refitted) : whole(last.nonzero, last.coefficients);
  last.take(
      Refits(criteria_).score(last.support, start, [&] { return model.curvature(last.support); }));
  best = std::move(last);
}

Proposal TermSearch::proposal_of(const LassoFit& fit) const {
  return {
      fit.lambda, fit.support, gather(whole(fit.nonzero, fit.coefficients), fit.support), {}, {}};
}

LassoFit TermSearch::improve(LassoFit start) {
  if (most_fits_ == 0 || !(start.lambda.minCoeff() > 0)) return start;
  kept_ = {std::move(start)};
  finish(*descend(space_));
  return kept_.back();
}

// The space in which optional terms have only so many of their first columns.
SearchSpace TermSearch::staged(Index columns) const {
  SearchSpace space = space_;
  for (Index j = 0; j < loss_.size(); ++j) {
    if (space.optional[j / loss_.columns()] && j % loss_.columns() >= columns)
      space.penalty.factors[j] = kInfinity;
  }
  return space;
}

LassoFit TermSearch::empty_model() {
  const SearchSpace nodes = staged(0);
  const Indices free =
      indices_where(loss_.size(), [&](Index j) { return nodes.penalty.factors[j] == 0; });
  const Vector least =
      Vector::Constant(loss_.terms(), search::kLeastPenalty / loss_.observations());
  return scored(
      fit(nodes, {least, free, Vector::Zero(count(free)), {}, {}}, {}, rough_tolerance_, 0), {});
}

// Near a sample's fit, the model of all rows is so exact that its moves need no trial.
std::optional<LassoFit> TermSearch::start_from_sample() {
  const std::unique_ptr<Loss> sample = loss_.subsample(search::kSampleRows);
  if (!sample || sample->observations() < search::kSampleRows) return {};
  ScoreOptions bic;
  bic.criterion = Criterion::bic;
  TermSearch rough(*sample, space_, rule_, solver_, bic, most_fits_, {});
  rough.most_failures_ = 0;
  rough.rough_tolerance_ *= 100;
  rough.kept_ = {rough.empty_model()};
  rough.grow();
  Proposal at = proposal_of(rough.kept_.back());
  Matrix curvature;
  for (int round = 0; round < search::kMostFailures; ++round) {
    const LocalModel model(criteria_, space_, at);
    std::vector<Proposal> proposals = model.descend({});
    at = proposals.empty() ? model.settled() : std::move(proposals.back());
    curvature = model.curvature(at.support);
    if (proposals.empty()) break;
  }
  LassoFit start = fit(space_, at, curvature, rough_tolerance_);
  if (!start.converged) return {};
  if (start.support != at.support) return scored(std::move(start), {});
  start.take(refits_.score(at.support, whole(at.support, at.refitted), [&] { return curvature; }));
  return start;
}

// Nodes come first, lest an edge stand in for a covariate that its ends share; and then constant
// interactions, lest a slope on an edge stand in for the edges around it.
std::unique_ptr<LocalModel> TermSearch::grow() {
  const SearchSpace nodes = staged(0), constant = staged(1);
  if (nodes.penalty.factors != constant.penalty.factors) {
    const LocalModel model(criteria_, nodes, proposal_of(kept_[0]));
    if (const auto proposals = model.descend({}); !proposals.empty())
      attempt(nodes, model, proposals.back());
  }
  if (constant.penalty.factors != space_.penalty.factors) descend(constant);
  return descend(space_);
}

std::vector<LassoFit> TermSearch::search() {
  const std::optional<LassoFit> start = start_from_sample();
  // The empty model is then only shown, which is not worth passes over remote rows.
  if (!start || !loss_.is_remote()) kept_ = {empty_model()};
  if (start) kept_.push_back(*start);
  finish(*(start ? descend(space_) : grow()));
  return std::move(kept_);
}

}  // namespace mvb

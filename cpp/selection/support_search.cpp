#include "selection/support_search.hpp"

#include "linalg/cholesky.hpp"
#include "selection/shortlist.hpp"
#include "tuning/refits.hpp"

namespace mvb {
namespace {

// A single event gives a constant a variance of about one.
constexpr double kUnboundedVariance = 20;

// The loss as a search's refits see it.
class InformedLoss final : public Loss {
 public:
  InformedLoss(const Loss& loss, const SupportSpace& space)
      : Loss(loss.columns(), loss.terms(), loss.observations()), loss_(loss), space_(space) {}

  Evaluation evaluate(const Vector& beta, const Request& request) const override {
    Evaluation at = loss_.evaluate(beta, request);
    if (request.hessian)
      add_least_information(at.hessian, *request.hessian, space_, observations());
    return at;
  }
  bool is_convex() const override { return loss_.is_convex(); }
  bool is_remote() const override { return loss_.is_remote(); }

 private:
  const Loss& loss_;
  const SupportSpace& space_;
};

}  // namespace

Indices unbounded_terms(const SupportSpace& space, const Indices& support, const Matrix& hessian,
                        double observations) {
  const Indices constants =
      indices_where(count(support), [&](Index i) { return support[i] % space.columns() == 0; });
  Matrix information = observations * gather(hessian, constants, constants);
  information.diagonal().array() += kLeastInformation;
  const Vector variances = Cholesky(information).inverse().diagonal();
  Indices terms;
  for (Index k = 0; k < count(constants); ++k) {
    const Index j = support[constants[k]];
    if (space.is_constant(j) && variances[k] > kUnboundedVariance)
      terms.push_back(space.term_of(j));
  }
  return terms;
}

SupportSearch::SupportSearch(const Criteria& criteria, SupportSpace space, Effort effort,
                             Progress progress)
    : criteria_(criteria),
      loss_(criteria.loss()),
      space_(std::move(space)),
      effort_(effort),
      progress_(std::move(progress)),
      resolution_(effort.resolution / loss_.observations()) {}

NewtonFit SupportSearch::refit(const Indices& support, const Vector& start, Matrix curvature,
                               double ceiling) const {
  NewtonOptions options;
  options.enough = 2 * resolution_;
  options.ceiling = ceiling;
  return newton(InformedLoss(loss_, space_), support, start, options, std::move(curvature));
}

void SupportSearch::take(SupportModel model) {
  model_ = std::move(model);
  objective_ = model_->objective();
}

Selection SupportSearch::selection() const {
  return {model_->support(), model_->refit(), model_->curvature(model_->support())};
}

bool SupportSearch::attempt(const Candidate& candidate, bool is_single, bool is_doubtful) {
  if (trials_ >= effort_.most_trials) return false;
  const double ceiling =
      model_->value() - candidate.cost - candidate.margin + model_->charge_error() + resolution_;
  const NewtonFit fit =
      refit(candidate.support, scattered(candidate.start, candidate.support, loss_.size()),
            model_->curvature(candidate.support), ceiling);
  double change = fit.value + candidate.cost - model_->value();
  bool won = false;
  const auto pays = [&] { return change + candidate.margin < -resolution_ / 2; };
  const auto model_on = [&](const Indices& set) {
    SupportModel model(criteria_, space_, set, candidate.support, fit.beta);
    change = model.objective() - objective_;
    return model;
  };
  // A doubtful move often fails, so it is judged before a much larger model is paid for.
  is_doubtful &= count(model_->set()) > 2 * count(candidate.support);
  if (fit.value < ceiling && is_doubtful) model_on(candidate.support);
  if (fit.value < ceiling && (pays() || !is_doubtful)) {
    SupportModel next = model_on(model_->set());
    won = pays();
    if (won) model_ = std::move(next), objective_ += change;
  }
  if (!won && is_single)
    shortfalls_[candidate.moved] += std::max(change + candidate.margin, 0.0) - candidate.expected;
  if (progress_) progress_(trials_, criteria_.score_per_loss() * objective_);
  ++trials_;
  return won;
}

// Returns whether it found a better support within the model's set.
bool SupportSearch::advance() {
  while (trials_ < effort_.most_trials) {
    Proposals proposals(*model_, space_, shortfalls_, resolution_);
    const std::vector<Candidate> candidates = proposals.descend();
    for (Index k = count(candidates); k > 0; k /= 2) {
      if (attempt(candidates[k - 1], k == 1, false)) return true;
    }
    if (!candidates.empty()) continue;  // without the move that failed alone
    for (const Candidate& candidate : proposals.doubtful(effort_.patience)) {
      if (attempt(candidate, true, true)) return true;
    }
    break;
  }
  return false;
}

// A term whose constant diverges gets no slopes. Returns whether that took any from the support.
bool SupportSearch::bar_unbounded_terms() {
  Selection at = selection();
  for (Index term : unbounded_terms(space_, at.support, at.curvature, loss_.observations()))
    space_.most_slopes[term] = 0;
  Indices support;
  for (Index j : at.support) {
    const bool stays = space_.is_constant(j) || space_.has_room(space_.term_of(j), 0, 1);
    stays ? support.push_back(j) : void(at.beta[j] = 0);
  }
  if (support == at.support) return false;
  take({criteria_, space_, model_->set(), support, refit(support, at.beta, {}).beta});
  return true;
}

Selection SupportSearch::descend(const Indices& allowed, Selection at) {
  for (bool is_first = true;; is_first = false) {
    Shortlist list =
        shortlist(criteria_, space_, allowed, at.support, at.beta, effort_.least_share);
    if (!is_first && std::includes(model_->set().begin(), model_->set().end(),
                                   list.promising.begin(), list.promising.end())) {
      return at;
    }
    take({criteria_, space_, std::move(list.set), at.support, at.beta});
    bool moved = false;
    while (bar_unbounded_terms() || advance()) moved = true;
    at = selection();
    if (!moved) return at;
  }
}

// Nodes come first, lest an edge stand in for a covariate that its ends share; and then constant
// interactions, lest a slope on an edge stand in for the edges around it.
std::vector<Selection> SupportSearch::grow(const Selection& empty) {
  std::vector<Selection> stages{{empty.support, refit(empty.support, empty.beta, {}).beta, {}}};
  Indices allowed = space_.kept;
  for (const Index columns : {Index{0}, Index{1}, space_.columns()}) {
    const Index before = count(allowed);
    allowed.clear();
    for (Index j : space_.allowed) {
      if (!space_.is_interaction(space_.term_of(j)) || j % space_.columns() < columns)
        allowed.push_back(j);
    }
    if (count(allowed) == before) continue;
    Selection found = descend(allowed, stages.back());
    if (found.support != stages.back().support) stages.push_back(std::move(found));
  }
  return stages;
}

Selection SupportSearch::improve(const Selection& start) {
  return descend(space_.allowed,
                 {start.support, refit(start.support, start.beta, start.curvature).beta, {}});
}

}  // namespace mvb

#include "tuning/local_model.hpp"

#include <cmath>
#include <map>

#include "linalg/pseudo_inverse.hpp"
#include "linalg/threads.hpp"
#include "solver/bcr.hpp"

namespace mvb {
namespace {

// The non-zero coefficients, and as many of the others as are cheap to model.
Indices modelled(const TermPenalty& penalty, const Vector& beta, const Vector& gradient,
                 Index terms) {
  constexpr Index kAll = 512, kCandidates = 256;
  // A rare term's gradients are all small, so each is measured against its term's as well.
  Vector largest = Vector::Constant(terms, 1e-100), scores(beta.size());
  for (Index j = 0; j < beta.size(); ++j) {
    double& top = largest[penalty.terms[j]];
    if (penalty.is_tuned(j)) top = std::max(top, std::abs(gradient[j]));
  }
  Indices set, candidates;
  for (Index j = 0; j < beta.size(); ++j) {
    scores[j] = std::abs(gradient[j]) / std::sqrt(largest[penalty.terms[j]]);
    if (penalty.factors[j] == kInfinity) continue;
    (beta[j] != 0 || !penalty.is_tuned(j) ? set : candidates).push_back(j);
  }
  if (count(set) + count(candidates) > kAll && count(candidates) > kCandidates) {
    std::stable_sort(candidates.begin(), candidates.end(),
                     [&](Index a, Index b) { return scores[a] > scores[b]; });
    candidates.resize(kCandidates);
  }
  set.insert(set.end(), candidates.begin(), candidates.end());
  std::sort(set.begin(), set.end());
  return set;
}

}  // namespace

LocalModel::LocalModel(const Criteria& criteria, const TermPenalty& penalty, const Vector& beta,
                       const Vector& gradient, Vector lambda, Vector floors,
                       std::optional<double> flat_charge)
    : set_(modelled(penalty, beta, gradient, lambda.size())),
      penalty_(penalty.restricted(set_)),
      lambda_(std::move(lambda)),
      floors_(std::move(floors)),
      beta_(gather(beta, set_)) {
  const Index size = count(set_);
  Matrix spread;
  std::tie(hessian_, spread) = criteria.curvature_and_spread(beta, set_);
  // Aliased columns must leave a pivot.
  for (Index j = 0; j < size; ++j) hessian_(j, j) += 1e-10 * hessian_(j, j) + 1e-14;
  pull_ = sparse_product(hessian_, beta_) - gather(gradient, set_);
  const auto inside = [&](Index j) { return beta_[j] != 0 || !penalty_.is_tuned(j); };
  swept_ = SweptModel(hessian_, gather(gradient, set_), beta_, indices_where(size, inside));

  charges_.setConstant(size, criteria.unit_charge());
  if (flat_charge) {
    for (Index j = 0; j < size; ++j) charges_[j] = inside(j) ? 0 : *flat_charge;
    return;
  }
  if (!criteria.counts_coefficients()) {
    // Each coefficient's entry or exit changes the inverse Hessian along one direction.
    Matrix directions(size, size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i)
        directions(i, j) = inside(i) ? swept_.entry(i, j) : -1.0 * (i == j);
    }
    const Matrix spreads = transposed_times(spread, directions);
    for (Index j = 0; j < size; ++j) {
      charges_[j] *=
          std::max(1.0, spreads.col(j).dot(directions.col(j)) / std::abs(swept_.entry(j, j)));
    }
  }
  for (Index j = 0; j < size; ++j) charges_[j] += inside(j) ? 0 : criteria.entry_margin();
}

// A descent through the supports that the model's lasso can reach.
class LocalModel::Walk {
 public:
  // A relaxed walk holds every penalty as low as the support allows. That can cost a coefficient
  // which a near copy pushes out, so the other kind lowers one penalty at a time.
  Walk(const LocalModel& model, bool relaxed, Index largest)
      : model_(model),
        size_(count(model.set_)),
        largest_(largest),
        relaxed_(relaxed),
        swept_(model.swept_) {
    solver_.reset(model.hessian_);
    at_ = {model.lambda_, model.beta_, {}};
    if (!relaxed) return;
    settle(at_, inside_, -1);
    kept_support_ = support_of(at_) == inside_;
    sweep_to(support_of(at_));
  }

  bool kept_support() const { return kept_support_; }

  double score() const {
    double total = swept_.value();
    for (Index j = 0; j < size_; ++j) total += inside_[j] * model_.charges_[j];
    return total;
  }

  std::vector<Proposal> descend(const std::set<Index>& banned) {
    std::vector<Proposal> proposals{proposal(0)};
    std::set<Index> tried = banned;
    while (const auto move = step(tried, 0)) proposals.push_back(proposal(*move));
    if (proposals.size() > 1) return proposals;
    tried = banned;
    if (const auto move = step(tried, 0.3)) proposals.push_back(proposal(*move));
    return proposals;
  }

 private:
  using Chosen = std::vector<bool>;
  struct Point {
    Vector lambda, beta, gradient;
  };

  Proposal proposal(Index move) const {
    Indices support;
    for (Index j = 0; j < size_; ++j) {
      if (inside_[j]) support.push_back(model_.set_[j]);
    }
    return {at_.lambda, std::move(support), move, relaxed_};
  }

  // Makes the most promising move that changes the score by less than `slack` of its charge, and
  // returns it. A move is tried once.
  std::optional<Index> step(std::set<Index>& tried, double slack) {
    constexpr double kMostWork = 1e8;  // beyond it, a new model is the better buy
    while (work_ < kMostWork) {
      checkpoint();
      Index best = -1;
      for (Index j = 0; j < size_; ++j) {
        if (!penalty().is_tuned(j) || !(change(j) < slack * model_.charges_[j])) continue;
        if (!tried.count(model_.set_[j]) && (best < 0 || change(j) < change(best))) best = j;
      }
      if (best < 0) break;
      tried.insert(model_.set_[best]);
      if (try_move(best, slack * model_.charges_[best])) return model_.set_[best];
    }
    // Correlated covariates may pay only together.
    for (Index term = 0; slack == 0 && work_ < kMostWork && term < at_.lambda.size(); ++term) {
      if (tried.insert(-1 - term).second && scan(term)) return -1 - term;
    }
    return {};
  }

  const TermPenalty& penalty() const { return model_.penalty_; }

  // In the score, if this coefficient alone entered or left: its score or Wald statistic.
  double change(Index j) const {
    return swept_.change(j) + (inside_[j] ? -1 : 1) * model_.charges_[j];
  }

  // The same for any other support.
  double change_to(const Chosen& support) const {
    const Indices moved = indices_where(size_, [&](Index j) { return support[j] != inside_[j]; });
    double change = swept_.change(moved);
    for (Index j : moved) change += (support[j] ? 1 : -1) * model_.charges_[j];
    return change;
  }

  void sweep_to(const Chosen& support) {
    for (Index j = 0; j < size_; ++j) {
      if (support[j] != inside_[j]) swept_.toggle(j);
    }
  }

  Chosen support_of(const Point& point) const {
    Chosen support(size_);
    for (Index j = 0; j < size_; ++j) support[j] = point.beta[j] != 0 || !penalty().is_tuned(j);
    return support;
  }

  void solve(Point& point, const Chosen& chosen) {
    const auto gradient = [&] {
      return Vector(sparse_product(model_.hessian_, point.beta) - model_.pull_);
    };
    solver_.minimize(penalty().at(point.lambda, chosen), point.beta, gradient(), 1e-10, 50);
    point.gradient = gradient();
    work_ += size_ * (point.beta.array() != 0).count();
  }

  // Moves to the point if its support changes the score by less than `limit`.
  bool accept(const Point& point, double limit) {
    const Chosen support = support_of(point);
    const auto size = [](const Chosen& set) { return std::count(set.begin(), set.end(), true); };
    if (size(support) > std::max<Index>(largest_, size(inside_))) return false;
    if (support == inside_ || !(change_to(support) < limit)) return false;
    at_ = point;
    sweep_to(support);
    return true;
  }

  // Finds penalties at which no coefficient outside `chosen` enters: the least for the term that
  // `moves`, and in a relaxed walk for all.
  void settle(Point& point, const Chosen& chosen, Index moves) {
    constexpr int kRounds = 20;
    for (int round = 0; round < kRounds; ++round) {
      solve(point, chosen);
      const Vector knots = penalty().next_knots(point.gradient, chosen, point.lambda.size());
      Vector next = (kKnotMargin * knots).cwiseMax(model_.floors_);
      for (Index term = 0; term < next.size(); ++term) {
        const bool holds = knots[term] < point.lambda[term];
        if (!relaxed_ && (term != moves || (holds && next[term] > point.lambda[term]))) {
          next[term] = point.lambda[term];
        }
      }
      bool settled = true;
      for (Index j = 0; j < size_; ++j) {
        const Index term = penalty().terms[j];
        if (!chosen[j] || !penalty().is_tuned(j)) continue;
        settled &= std::abs(next[term] / point.lambda[term] - 1) < (kKnotMargin - 1) / 2;
      }
      point.lambda = std::move(next);
      if (settled) break;
    }
    if (!relaxed_) solve(point, {});
  }

  bool try_move(Index j, double limit) {
    constexpr int kMostCompanions = 3;
    const Index term = penalty().terms[j];
    Chosen chosen = inside_;
    chosen[j] = !chosen[j];
    for (int companions = 0; companions <= kMostCompanions; ++companions) {
      Point point = at_;
      if (chosen[j]) point.lambda[term] = model_.floors_[term];
      settle(point, chosen, term);
      if (accept(point, limit)) return true;
      // It may be that another coefficient of the term must enter first.
      Index first = -1;
      double highest = 0.99 * point.lambda[term] / kKnotMargin;  // with room for rounding
      for (Index i = 0; chosen[j] && i < size_; ++i) {
        if (penalty().terms[i] != term || chosen[i] || !penalty().is_tuned(i)) continue;
        const double knot = penalty().knot(i, point.gradient[i]);
        if (knot > highest) first = i, highest = knot;
      }
      if (first < 0) break;
      chosen[first] = true;
    }
    return false;
  }

  // Follows one term's lasso path both ways, and moves to the best support on it.
  bool scan(Index term) {
    constexpr double kRatio = 0.75;
    constexpr int kMostSteps = 24, kMostTries = 3;
    const Indices own = indices_where(
        size_, [&](Index j) { return penalty().terms[j] == term && penalty().is_tuned(j); });
    if (count(own) < 3) return false;
    Chosen open = inside_;
    double charges = 0, least = kInfinity;
    for (Index j : own) {
      open[j] = true;
      charges += inside_[j] ? 0 : model_.charges_[j];
      least = std::min(least, model_.charges_[j]);
    }
    const bool may_grow = open != inside_ && change_to(open) - charges + least < 0;

    std::multimap<double, std::pair<Chosen, Point>> found;
    for (const double ratio : {kRatio, 1 / kRatio}) {
      Point point = at_;
      Chosen support = inside_;
      for (int step = 0; step < kMostSteps; ++step) {
        checkpoint();
        const auto is_at_end = [&](Index j) { return support[j] == (ratio < 1); };
        if ((ratio < 1 && !may_grow) || std::all_of(own.begin(), own.end(), is_at_end)) break;
        if ((point.lambda[term] *= ratio) < model_.floors_[term]) break;
        solve(point, open);
        const Chosen before = support;
        for (Index j : own) support[j] = point.beta[j] != 0;
        if (support == before) continue;
        if (const double gain = change_to(support); gain < 0)
          found.insert({gain, {support, point}});
      }
    }
    int tries = 0;
    for (auto& [gain, candidate] : found) {
      if (tries++ == kMostTries) break;
      settle(candidate.second, candidate.first, term);
      if (accept(candidate.second, 0)) return true;
    }
    return false;
  }

  const LocalModel& model_;
  Index size_, largest_;
  double work_ = 0;  // entries of the Hessian read by the solves
  bool relaxed_, kept_support_ = true;
  SweptModel swept_;
  const Chosen& inside_ = swept_.inside();
  Bcr solver_;
  Point at_;
};

std::vector<Proposal> LocalModel::propose(const std::set<Index>& banned, Index largest) const {
  Walk relaxed(*this, true, largest);
  std::vector<Proposal> proposals = relaxed.descend(banned);
  if (relaxed.kept_support()) return proposals;
  Walk cautious(*this, false, largest);
  std::vector<Proposal> others = cautious.descend(banned);
  // Both may reach one support, and rounding must not choose between them.
  return cautious.score() < relaxed.score() - 1e-3 * charges_.maxCoeff() ? others : proposals;
}

}  // namespace mvb

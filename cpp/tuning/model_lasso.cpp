#include "tuning/model_lasso.hpp"

#include "linalg/threads.hpp"
#include "tuning/candidates.hpp"
#include "tuning/lasso_knots.hpp"

namespace mvb {

ModelLasso::ModelLasso(const ModelSetting& setting, SweptModel model, Vector signs, Vector lambda)
    : setting_(&setting),
      model_(std::move(model)),
      signs_(std::move(signs)),
      lambda_(std::move(lambda)) {
  shrink();
}

bool ModelLasso::has(Index term) const {
  const Indices& own = setting_->members[term];
  return std::any_of(own.begin(), own.end(), [&](Index j) { return model_.inside()[j]; });
}

Index ModelLasso::tuned_inside(Index term) const {
  const Indices& own = setting_->members[term];
  return std::count_if(own.begin(), own.end(), [&](Index j) {
    return model_.inside()[j] && setting_->space.penalty.is_tuned(j);
  });
}

double ModelLasso::score() const {
  double total = model_.value();
  for (Index j = 0; j < model_.size(); ++j) total += model_.inside()[j] * setting_->charges[j];
  return total;
}

// The change in `shrunk` per unit of a term's lambda. A ridge is taken where the model was made.
Vector ModelLasso::response(Index term) const {
  const TermPenalty& penalty = setting_->space.penalty;
  Vector response = Vector::Zero(model_.size());
  for (Index j : setting_->members[term]) {
    if (!model_.inside()[j] || !penalty.is_tuned(j)) continue;
    const double factor = penalty.factors[j],
                 ridge = (1 - penalty.alpha) * factor * setting_->beta[j];
    model_.add_response(j, factor * (penalty.alpha * signs_[j] + ridge), response);
  }
  return response;
}

void ModelLasso::shrink() {
  shrunk_ = model_.right();
  for (Index term = 0; term < lambda_.size(); ++term) {
    if (tuned_inside(term) > 0) shrunk_ += lambda_[term] * response(term);
  }
}

// The penalties at which the term's insiders keep their signs and its outsiders stay out.
std::pair<double, double> ModelLasso::range(Index term, const Vector& response) const {
  const TermPenalty& penalty = setting_->space.penalty;
  double low = 0, high = kInfinity;
  const auto require = [&](double start, double slope) {  // start + slope * lambda >= 0
    if (slope > 0) low = std::max(low, -start / slope);
    if (slope <= 0) high = std::min(high, start < 0 ? 0 : start / std::abs(slope));
  };
  for (Index j : setting_->members[term]) {
    if (!penalty.is_tuned(j)) continue;
    const double start = shrunk_[j] - lambda_[term] * response[j];
    if (model_.inside()[j]) {
      require(signs_[j] * start, signs_[j] * response[j]);
      continue;
    }
    // An exact copy of an insider stays at its bound, to within rounding.
    const double bound = penalty.alpha * penalty.factors[j] * (1 + 1e-5);
    for (const double side : {-1, 1}) require(1e-9 - side * start, bound - side * response[j]);
  }
  return {low, high};
}

void ModelLasso::toggle(const Move& move) {
  for (Index k = 0; k < count(move.moved); ++k) {
    model_.toggle(move.moved[k]);
    signs_[move.moved[k]] = move.signs[k];
  }
  shrink();
}

bool ModelLasso::make(const Move& move) {
  toggle(move);
  return repair(false, setting_->space.penalty.terms[move.moved.back()]);
}

bool ModelLasso::repair(bool lower, Index first) {
  const SearchSpace& space = setting_->space;
  const Index terms = lambda_.size();
  for (Index visit = 0, quiet = 0, choices = 0; quiet < terms; ++visit, ++quiet) {
    const Index term = (first + visit) % terms;
    const Indices& own = setting_->members[term];
    if (own.empty() || !space.penalty.is_tuned(own.back())) continue;
    if (visit > search::kMostSweeps * terms) return false;
    checkpoint();
    const bool shrinks = tuned_inside(term) > 0;
    const Vector slope = response(term);
    const auto [low, high] = range(term, slope);
    const double least =
                     space.penalty.knot(own.back(), search::kLeastPenalty / setting_->observations),
                 lambda = lambda_[term];
    if (std::max(low, least) < high) {
      const double target =
          std::max(least, std::min(search::kKnotMargin * low, low > 0 ? std::sqrt(low * high) : 0));
      const bool holds = low < lambda && lambda < high;
      if (shrinks && (std::abs(target / lambda - 1) < 1e-3 || !lower) && holds) continue;
      shrunk_ += (target - lambda) * slope;
      lambda_[term] = target;
      if (shrinks) quiet = 0;
      continue;
    }
    std::optional<Move> best;
    for (Move& move : term_moves(term)) {
      if (!move.drops_separated && (!best || move.change() < best->change()))
        best = std::move(move);
    }
    if (!best || ++choices > search::kMostSweeps) return false;
    toggle(*best);
    --visit;
    quiet = -1;
  }
  return true;
}

std::vector<Move> ModelLasso::term_moves(Index term) const {
  const Indices& own = setting_->members[term];
  if (own.empty()) return {};
  const SearchSpace& space = setting_->space;
  const TermPenalty& penalty = space.penalty;
  // The other terms' penalties account for all of the shrinkage but this term's own.
  const Vector others = shrunk_ - model_.right() - lambda_[term] * response(term);
  Vector signs = Vector::Zero(count(own));
  SweptModel refit = model_.part(own), lasso = model_.part(own, others);

  std::vector<Move> moves;
  const auto record = [&] {
    const Indices moved = indices_where(
        count(own), [&](Index k) { return refit.inside()[k] != model_.inside()[own[k]]; });
    Move move{gather(own, moved), gather(signs, moved), refit.value(), 0, 1};
    for (Index k : moved) {
      const bool enters = refit.inside()[k];
      move.charge += (enters ? 1 : -1) * setting_->charges[own[k]];
      move.drops_separated |= !enters && is_separated(own[k]);
      move.doubt = std::max(move.doubt, doubt_of(move.loss, setting_->curvatures[own[k]]));
    }
    if (!moved.empty()) moves.push_back(std::move(move));
  };
  const auto take_out = [&](Index k) { refit.toggle(k), lasso.toggle(k); };
  for (Index k = 0; k < count(own); ++k) {
    if (penalty.is_tuned(own[k]) && refit.inside()[k]) take_out(k);
  }
  record();
  Index tuned = 0;
  walk_lasso_path(lasso, gather(penalty.factors, own), [&](Index k, double sign) {
    if ((tuned += sign == 0 ? -1 : 1) > space.most_tuned[term]) return false;
    signs[k] = sign;
    refit.toggle(k);
    record();
    return true;
  });
  return moves;
}

std::vector<Move> ModelLasso::swaps() const {
  const SearchSpace& space = setting_->space;
  Indices leaving, entering;
  for (Index term = 0; term < count(setting_->members); ++term) {
    const Indices& own = setting_->members[term];
    const bool has_room = tuned_inside(term) < space.most_tuned[term];
    for (Index j : own) {
      if (!space.penalty.is_tuned(j)) continue;
      if (model_.inside()[j]) {
        if (!is_separated(j)) leaving.push_back(j);
      } else if (has_room) {
        entering.push_back(j);
      }
    }
  }
  std::vector<Move> moves;
  for (Index i : leaving) {
    for (Index j : entering) {
      if (space.penalty.terms[i] == space.penalty.terms[j]) continue;
      const double shift = model_.entry(i, j) / model_.entry(i, i);
      const double pull = model_.right(j) - shift * model_.right(i);
      const double step = pull / (model_.entry(j, j) - shift * model_.entry(i, j));
      const double loss = model_.change(i) - pull * step / 2,
                   charge = setting_->charges[j] - setting_->charges[i];
      if (loss + charge < 0)
        moves.push_back({{i, j},
                         Vector::Constant(2, step > 0 ? 1 : -1),
                         loss,
                         charge,
                         doubt_of(loss, setting_->curvatures[i])});
    }
  }
  return moves;
}

}  // namespace mvb

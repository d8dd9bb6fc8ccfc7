#include "selection/shortlist.hpp"

#include <map>

#include "linalg/cholesky.hpp"
#include "linalg/pseudo_inverse.hpp"
#include "selection/support_model.hpp"

namespace mvb {
namespace {

// The most coefficients beyond the support: in a model, and with their exact score statistics.
constexpr Index kMostModelled = 192, kMostTested = 2048;

struct Entrant {
  Index begin, end;  // among the candidates
  Index constant;    // the place of its term's, if that is absent too; or else -1
  double share;      // of its cost, that it may gain at best
};

// Each candidate's score, and the information in it that the `inside` leaves.
std::pair<Vector, Vector> scores(const Loss& loss, const SupportSpace& space, const Vector& beta,
                                 const Indices& inside, const Indices& candidates) {
  Border at = loss.border(beta, inside, candidates);
  if (!inside.empty()) {
    const Indices positions = positions_in(candidates, inside);
    Matrix hessian = gather(at.hessian, all_indices(count(inside)), positions);
    add_least_information(hessian, inside, space, loss.observations());
    const Matrix regression = transposed_times(Cholesky(hessian).inverse(), at.hessian);
    at.gradient -= regression.transpose() * gather(at.gradient, positions);
    at.diagonal -= regression.cwiseProduct(at.hessian).colwise().sum().transpose();
  }
  const double least = kLeastInformation / loss.observations();
  return {std::move(at.gradient), at.diagonal.cwiseMax(0).array() + least};
}

// The blocks of the candidates that are outside the support, and worth a look. The best come first.
std::vector<Entrant> entrants(const Criteria& criteria, const SupportSpace& space,
                              const Indices& candidates, const Indices& support,
                              const std::pair<Vector, Vector>& scores, double least_share) {
  const auto& [score, information] = scores;
  std::map<Indices, std::pair<Cholesky, Vector>> grams;  // by columns, with their diagonals
  const auto gain_of = [&, &score = score, &information = information](Index begin, Index size) {
    const auto own = score.segment(begin, size), left = information.segment(begin, size);
    const double single = (own.array().square() / left.array()).maxCoeff() / 2;
    if (size == 1) return single;
    // The block's information is taken for a multiple of its columns' Gram matrix.
    Indices columns = gather(candidates, range_of(begin, begin + size));
    for (Index& j : columns) j %= space.columns();
    if (!grams.count(columns)) {
      const Matrix gram = criteria.loss().gram(columns, columns);
      grams.emplace(columns, std::pair(Cholesky(gram), gram.diagonal()));
    }
    const auto& [factor, diagonal] = grams.at(columns);
    return std::max(single, own.dot(factor.solve(own)) / left.cwiseQuotient(diagonal).mean() / 2);
  };

  std::vector<Entrant> found;
  Index constant = -1;
  BlockMove of_constant;
  space.for_each_block(candidates, [&, &information = information](Index begin, Index end) {
    const Index first = candidates[begin], term = space.term_of(first), size = end - begin;
    if (std::binary_search(support.begin(), support.end(), first)) return;
    if (!space.is_constant(first) && !space.has_room(term, 0, size)) return;
    double cost = size * criteria.unit_charge() + space.margin(criteria, first);
    for (Index i = begin; i < end; ++i) cost += criteria.design_charge(candidates[i]);
    const double reach = space.reach[first % space.columns()];
    const BlockMove move = BlockMove::entry(
        gain_of(begin, size), cost, information.segment(begin, size).maxCoeff() / (reach * reach));
    if (constant >= 0 && space.term_of(candidates[constant]) != term) constant = -1;
    const BlockMove with = constant < 0 ? BlockMove() : of_constant;
    const double share = -(move.low + with.low) / (move.cost + with.cost);
    if (share > least_share || (constant < 0 && !space.is_constant(first)))
      found.push_back({begin, end, constant, share});
    if (space.is_constant(first)) constant = begin, of_constant = move;
  });
  rank_moves(found, [](const Entrant& entrant) { return -entrant.share; });
  return found;
}

// The support and the leading entrants, up to so many slopes.
Shortlist leading(const SupportSpace& space, const std::vector<Entrant>& entrants,
                  const Indices& candidates, const Indices& support, Index room) {
  Shortlist list{support, {}};
  for (const auto& [begin, end, constant, share] : entrants) {
    if (!space.is_constant(candidates[begin])) {
      if (room <= 0) continue;
      room -= end - begin;
    }
    list.set.insert(list.set.end(), &candidates[begin], &candidates[begin] + (end - begin));
    if (constant >= 0) list.set.push_back(candidates[constant]);
    if (share > 1) list.promising.push_back(candidates[begin]);
  }
  for (Index k = count(support), end = count(list.set); k < end && !space.needs.empty(); ++k) {
    const Index j = list.set[k], first = j - j % space.columns();
    auto i = std::lower_bound(candidates.begin(), candidates.end(), first);
    for (; i != candidates.end() && *i < first + space.columns(); ++i) {
      if (space.depends(j, *i)) list.set.push_back(*i);
    }
  }
  std::sort(list.promising.begin(), list.promising.end());
  std::sort(list.set.begin(), list.set.end());
  list.set.erase(std::unique(list.set.begin(), list.set.end()), list.set.end());
  return list;
}

}  // namespace

Shortlist shortlist(const Criteria& criteria, const SupportSpace& space, const Indices& allowed,
                    const Indices& support, const Vector& beta, double least_share) {
  const auto terms_of = [&](Indices set) {
    for (Index& j : set) j = space.term_of(j);
    return std::unique(set.begin(), set.end()) - set.begin();
  };
  if (count(allowed) <= count(support) + kMostModelled &&
      terms_of(allowed) <= 2 * terms_of(support)) {
    return {allowed, {}};
  }
  const auto best_of = [&](const Indices& candidates, const Indices& inside, double least,
                           Index room) {
    const auto found = scores(criteria.loss(), space, beta, inside, candidates);
    return leading(space, entrants(criteria, space, candidates, support, found, least), candidates,
                   support, room);
  };
  // Allowing for the support costs a pass for each of its coefficients, so a crowd is thinned
  // first.
  const bool crowded = count(allowed) > count(support) + 2 * kMostTested;
  return best_of(crowded ? best_of(allowed, {}, 0, kMostTested).set : allowed, support, least_share,
                 kMostModelled);
}

}  // namespace mvb

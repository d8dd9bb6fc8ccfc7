#include "penalty/structure.hpp"

#include <cmath>
#include <iterator>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

// The proximal map of a sum of norms over overlapping groups, for x >= 0, by block coordinate
// ascent on its dual (Ding, Wahba and Zhu 2011, equation 25). Small groups come last in `groups`.
void shrink_overlapping(Vector& x, const std::vector<Indices>& groups, const Vector& radius) {
  const auto norm = [&](const Indices& group) {
    double squares = 0;
    for (Index t : group) squares += x[t] * x[t];
    return std::sqrt(squares);
  };
  const auto clear_within = [&](double share, double floor) {
    bool cleared = false;
    for (Index g = count(groups) - 1; g >= 0; --g) {
      const double size = norm(groups[g]);
      if (size == 0 || size > share * radius[g] + floor) continue;
      for (Index t : groups[g]) x[t] = 0;
      cleared = true;
    }
    return cleared;
  };
  // A group that its own dual variable can absorb is zero, whatever the others do.
  while (clear_within(1, 0)) continue;

  struct Dual {
    Indices terms;
    Vector point;
    double radius;
  };
  std::vector<Dual> duals;
  for (Index g = count(groups) - 1; g >= 0; --g) {
    Indices live;
    std::copy_if(groups[g].begin(), groups[g].end(), std::back_inserter(live),
                 [&](Index t) { return x[t] > 0; });
    if (!live.empty()) duals.push_back({live, Vector::Zero(count(live)), radius[g]});
  }
  const double precision = 1e-14 * max_abs(x);
  double change = kInfinity;
  for (int sweep = 0; sweep < 5000 && change > precision; ++sweep) {
    if (sweep % 16 == 15) checkpoint();
    change = 0;
    for (Dual& dual : duals) {
      for (Index i = 0; i < count(dual.terms); ++i) x[dual.terms[i]] += dual.point[i];
      const double size = norm(dual.terms), taken = size > dual.radius ? dual.radius / size : 1;
      for (Index i = 0; i < count(dual.terms); ++i) {
        const double point = taken * x[dual.terms[i]];
        change = std::max(change, std::abs(point - dual.point[i]));
        x[dual.terms[i]] -= dual.point[i] = point;
      }
    }
  }
  // Terms that several groups absorb together reach zero only in the limit.
  clear_within(0, 100 * std::max(change, precision));
}

}  // namespace

StructurePenalty::StructurePenalty(const Masks& terms, Index columns, Vector level, Vector roles)
    : terms_(terms), columns_(columns), level_(std::move(level)), roles_(std::move(roles)) {
  if (roles_.size() == 0) roles_.setOnes(count(terms) * columns);
  std::vector<Indices> members;
  for (Mask group : terms) {
    checkpoint();
    members.push_back(
        indices_where(count(terms), [&](Index t) { return (terms[t] & group) == group; }));
  }
  members_ = std::make_shared<const std::vector<Indices>>(std::move(members));
}

Vector StructurePenalty::term_sums(const Vector& values) const {
  const Vector counted = (roles_.array() == 1).select(values, 0);
  return Eigen::Map<const Matrix>(counted.data(), columns_, count(terms_)).colwise().sum();
}

Vector StructurePenalty::group_sums(const Vector& by_term) const {
  Vector sums = Vector::Zero(count(terms_));
  for (Index g = 0; g < sums.size(); ++g) {
    for (Index t : members(g)) sums[g] += by_term[t];
  }
  return sums;
}

Vector StructurePenalty::stiffness(const Vector& norms) const {
  Vector sums = Vector::Zero(count(terms_));
  for (Index g : nonzeros(norms)) {
    for (Index t : members(g)) sums[t] += level_[g] / norms[g];
  }
  return sums;
}

Vector StructurePenalty::remaining(const Vector& u, double step) const {
  const Vector before = term_sums(u.cwiseAbs2()).cwiseSqrt();
  Vector after = before;
  shrink_overlapping(after, *members_, step * level_);
  return after.cwiseQuotient(before.cwiseMax(1e-300));
}

Vector StructurePenalty::idle_part(const Vector& norms, Vector gradient) const {
  for (Index t : nonzeros(norms)) gradient.segment(t * columns_, columns_).setZero();
  return gradient;
}

double StructurePenalty::value(const Vector& beta) const { return level_.dot(group_norms(beta)); }

void StructurePenalty::prox(Vector& u, double step, const Vector&) const {
  const Vector share = remaining(u, step);
  for (Index j = 0; j < u.size(); ++j) {
    if (roles_[j] > 0) u[j] = counts(j) && share[j / columns_] > 0 ? share[j / columns_] * u[j] : 0;
  }
}

Vector StructurePenalty::violation(const Vector& beta, const Vector& gradient) const {
  const Vector norms = group_norms(beta), stiff = stiffness(norms);
  Vector result = idle_part(norms, gradient);
  prox(result, 1, beta);
  for (Index j : smooth_set(beta))
    result[j] = gradient[j] + roles_[j] * stiff[j / columns_] * beta[j];
  return result.cwiseAbs();
}

Indices StructurePenalty::working_set(const Vector& beta, const Vector& gradient, Index) const {
  // The terms that a somewhat smaller penalty would let in, with all their subsets.
  const Vector norms = group_norms(beta);
  Vector wanted = group_sums(norms + remaining(idle_part(norms, gradient), 0.85));
  for (Index j = 0; j < roles_.size(); ++j) wanted[j / columns_] += roles_[j] == 0;
  return indices_where(roles_.size(), [&](Index j) { return wanted[j / columns_] > 0; });
}

std::unique_ptr<Penalty> StructurePenalty::restricted(const Indices& set) const {
  Indices kept;
  Masks terms;
  for (Index i = 0; i < count(set); i += columns_) {
    kept.push_back(set[i] / columns_);
    terms.push_back(terms_[kept.back()]);
  }
  return std::make_unique<StructurePenalty>(terms, columns_, gather(level_, kept),
                                            gather(roles_, set));
}

std::unique_ptr<Penalty> StructurePenalty::scaled(double lambda) const {
  auto copy = std::make_unique<StructurePenalty>(*this);
  copy->level_ *= lambda;
  return copy;
}

Indices StructurePenalty::smooth_set(const Vector& beta) const {
  const Vector norms = group_norms(beta);
  return indices_where(roles_.size(), [&](Index j) {
    return roles_[j] == 0 || (counts(j) && norms[j / columns_] > 0);
  });
}

void StructurePenalty::add_derivatives(const Vector& beta, const Indices& set, double,
                                       Vector& gradient, Matrix& hessian) const {
  const Vector norms = group_norms(beta), stiff = stiffness(norms);
  const Indices active = nonzeros(norms);
  Indices position(terms_.size());
  for (Index a = 0; a < count(active); ++a) position[active[a]] = a;
  Matrix coupling = Matrix::Zero(count(active), count(active));
  for (Index g : active) {
    Indices live;
    for (Index t : members(g)) {
      if (norms[t] > 0) live.push_back(position[t]);
    }
    coupling(live, live).array() += level_[g] / std::pow(norms[g], 3);
  }
  for (Index b = 0; b < count(set); ++b) {
    if (!counts(set[b])) continue;
    const Index term = set[b] / columns_;
    gradient[b] += stiff[term] * beta[set[b]];
    hessian(b, b) += stiff[term];
    for (Index a = 0; a < count(set); ++a) {
      if (!counts(set[a])) continue;
      hessian(a, b) -=
          coupling(position[set[a] / columns_], position[term]) * beta[set[a]] * beta[set[b]];
    }
  }
}

double StructurePenalty::stop_at_kinks(const Vector& from, Vector& to) const {
  const Vector start = group_sums(term_sums(from.cwiseAbs2()));
  const Vector end = group_sums(term_sums(from.cwiseProduct(to)));
  double first = kInfinity;
  for (Index g = 0; g < end.size(); ++g) {
    if (end[g] >= 0 || level_[g] == 0) continue;
    first = std::min(first, start[g] / (start[g] - end[g]));
    for (Index t : members(g)) {
      for (Index j = t * columns_; j < (t + 1) * columns_; ++j) to[j] = counts(j) ? 0 : to[j];
    }
  }
  return first;
}

}  // namespace mvb

#include "penalty/grouped.hpp"

#include <cmath>
#include <utility>

#include "design/dense_design.hpp"

namespace mvb {

// A run of one group is summed in a register, lest each addition wait for the last to be stored.
template <class Values>
Vector GroupPenalty::group_sums(const Values& values) const {
  Vector sums = Vector::Zero(groups_.level.size());
  for (Index j = 0, size = values.size(); j < size;) {
    const Index g = each_.group[j];
    double run = values.coeff(j);
    while (++j < size && each_.group[j] == g) run += values.coeff(j);
    sums[g] += run;
  }
  return sums;
}

Vector GroupPenalty::norms(const Vector& beta) const {
  return group_sums(beta.cwiseProduct(each_.unit).cwiseAbs2()).cwiseSqrt();
}

Vector GroupPenalty::slopes(const Vector& norms) const {
  if (shape_.is_convex()) return groups_.weight.cwiseProduct(groups_.level);
  Vector result(norms.size());
  for (Index g = 0; g < norms.size(); ++g) {
    result[g] = groups_.weight[g] * shape_.slope(norms[g], groups_.level[g]);
  }
  return result;
}

Vector GroupPenalty::excess(const Vector& gradient) const {
  return (gradient.cwiseAbs() - each_.lasso).cwiseMax(0);
}

Vector GroupPenalty::pulls(const Vector& excess) const {
  return group_sums(excess.cwiseQuotient(each_.unit).cwiseAbs2().eval()).cwiseSqrt();
}

inline double GroupPenalty::derivative(const Vector& beta, Index j, const Vector& norms,
                                       const Vector& slopes) const {
  const Index g = each_.group[j];
  const double stiffness = slopes[g] > 0 ? slopes[g] * each_.unit[j] * each_.unit[j] / norms[g] : 0;
  return (stiffness + each_.ridge[j]) * beta[j] + std::copysign(each_.lasso[j], beta[j]);
}

double GroupPenalty::value(const Vector& beta) const {
  const Vector size = norms(beta);
  double total = 0;
  for (Index g : nonzeros(size)) {
    total += groups_.weight[g] * shape_.value(size[g], groups_.level[g]);
  }
  return total + elastic_net(each_.lasso, each_.ridge, beta);
}

void GroupPenalty::prox(Vector& u, double step, const Vector& around) const {
  const Vector threshold = step * slopes(norms(around));
  const Vector soft = (u.cwiseAbs() - step * each_.lasso).cwiseMax(0), pull = pulls(soft);
  const Indices shrunk = indices_where(u.size(), [&](Index j) {
    const Index g = each_.group[j];
    return soft[j] > 0 && threshold[g] > 0 && pull[g] > threshold[g];
  });
  const auto damping = [&](Index j) { return 1 + step * each_.ridge[j]; };

  // A group's new norm t solves sum (unit * soft / denominator)^2 = 1. The reciprocal root of that
  // sum is concave in t, and linear if the units are equal, so Newton's method climbs to it.
  Vector t = Vector::Zero(pull.size()), sum(t.size()), slope(t.size());
  const auto denominator = [&](Index j) {
    const Index g = each_.group[j];
    return damping(j) * t[g] + threshold[g] * each_.unit[j] * each_.unit[j];
  };
  for (bool moving = true; moving;) {
    sum.setZero();
    slope.setZero();
    for (Index j : shrunk) {
      const double inverse = 1 / denominator(j), share = each_.unit[j] * soft[j] * inverse;
      sum[each_.group[j]] += share * share;
      slope[each_.group[j]] += share * share * damping(j) * inverse;
    }
    moving = false;
    for (Index g = 0; g < t.size(); ++g) {
      if (!(sum[g] > 1)) continue;
      t[g] += sum[g] * (std::sqrt(sum[g]) - 1) / slope[g];
      moving |= sum[g] > 1 + 1e-8 && t[g] < kInfinity;
    }
  }

  for (Index j = 0; j < u.size(); ++j) {
    const Index g = each_.group[j];
    const double kept = threshold[g] == 0 ? 1 / damping(j) : t[g] > 0 ? t[g] / denominator(j) : 0;
    u[j] = kept * soft[j] > 0 ? std::copysign(kept * soft[j], u[j]) : 0;
  }
}

Vector GroupPenalty::violation(const Vector& beta, const Vector& gradient) const {
  Vector result = excess(gradient);
  const Vector size = norms(beta), slope = slopes(size), pull = pulls(result);
  const Vector share =
      (size.array() > 0)
          .select(1, (pull.array() > slope.array()).select(1 - slope.array() / pull.array(), 0));
  for (Index j = 0; j < beta.size(); ++j) {
    result[j] = beta[j] != 0 ? std::abs(gradient[j] + derivative(beta, j, size, slope))
                             : result[j] * share[each_.group[j]];
  }
  return result;
}

Indices GroupPenalty::working_set(const Vector& beta, const Vector& gradient, Index room) const {
  const Vector size = norms(beta);
  Vector scores = pulls(excess(gradient)).cwiseMax(1e-200).cwiseQuotient(slopes(size));
  for (Index g : nonzeros(size)) scores[g] = kInfinity;
  std::vector<bool> chosen(scores.size());
  for (Index g : highest_scores(scores, 1 + room * scores.size() / beta.size())) chosen[g] = true;
  return indices_where(
      beta.size(), [&](Index j) { return chosen[each_.group[j]] && each_.lasso[j] < kInfinity; });
}

std::unique_ptr<Penalty> GroupPenalty::restricted(const Indices& set) const {
  DistinctIndices distinct(groups_.level.size());
  for (Index j : set) distinct.add(each_.group[j]);
  const Indices kept = distinct.finish();
  Indices group;
  for (Index j : set) group.push_back(distinct.position(each_.group[j]));
  return std::make_unique<GroupPenalty>(
      shape_,
      Coefficients{std::move(group), gather(each_.unit, set), gather(each_.lasso, set),
                   gather(each_.ridge, set)},
      Groups{gather(groups_.level, kept), gather(groups_.weight, kept)});
}

std::unique_ptr<Penalty> GroupPenalty::scaled(double lambda) const {
  return std::make_unique<GroupPenalty>(
      shape_,
      Coefficients{each_.group, each_.unit, scaled_levels(each_.lasso, lambda),
                   scaled_levels(each_.ridge, lambda)},
      Groups{scaled_levels(groups_.level, lambda), groups_.weight});
}

Indices GroupPenalty::smooth_set(const Vector& beta) const { return nonzeros(beta); }

void GroupPenalty::add_derivatives(const Vector& beta, const Indices& set, double concavity,
                                   Vector& gradient, Matrix& hessian) const {
  const Vector size = norms(beta), slope = slopes(size);
  // The derivative of each group's norm, and each coefficient's predecessor in its group.
  Vector direction(count(set));
  Indices last(size.size(), -1), previous(set.size());
  for (Index a = 0; a < count(set); ++a) {
    const Index j = set[a], g = each_.group[j];
    gradient[a] += derivative(beta, j, size, slope);
    hessian(a, a) += each_.ridge[j];
    if (slope[g] == 0) continue;
    const double square = each_.unit[j] * each_.unit[j], across = slope[g] / size[g];
    const double along =
        concavity * groups_.weight[g] * shape_.curvature(size[g], groups_.level[g]);
    direction[a] = square * beta[j] / size[g];
    const double share = each_.unit[j] * beta[j] / size[g];
    hessian(a, a) += square * (across * (1 - share * share) + along * share * share);
    previous[a] = std::exchange(last[g], a);
    for (Index b = previous[a]; b >= 0; b = previous[b]) {
      hessian(b, a) = hessian(a, b) += (along - across) * direction[a] * direction[b];
    }
  }
}

double GroupPenalty::stop_at_kinks(const Vector& from, Vector& to) const {
  const Vector outward = from.cwiseProduct(each_.unit.cwiseAbs2());
  const Vector start = group_sums(outward.cwiseProduct(from)),
               end = group_sums(outward.cwiseProduct(to));
  double first = kInfinity;
  for (Index j = 0; j < to.size(); ++j) {
    const Index g = each_.group[j];
    const bool reversed = each_.lasso[j] > 0 && from[j] * to[j] < 0;
    const bool group_reversed = groups_.level[g] > 0 && end[g] < 0;
    if (reversed) first = std::min(first, from[j] / (from[j] - to[j]));
    if (group_reversed) first = std::min(first, start[g] / (start[g] - end[g]));
    if (reversed || group_reversed) to[j] = 0;
  }
  return first;
}

}  // namespace mvb

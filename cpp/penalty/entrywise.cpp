#include "penalty/entrywise.hpp"

#include <cmath>

namespace mvb {

double EntrywisePenalty::value(const Vector& beta) const {
  double total = 0;
  for (Index j = 0; j < beta.size(); ++j) {
    if (beta[j] == 0) continue;
    const double m = copies_of(j);
    total +=
        m * shape.value(std::abs(beta[j]) / m, level[j]) + stiffness(j) * beta[j] * beta[j] / 2;
  }
  return total;
}

void EntrywisePenalty::prox(Vector& u, double step) const {
  for (Index j = 0; j < u.size(); ++j) {
    const double m = copies_of(j), shrink = 1 / (m + m * step * stiffness(j));
    const double size = m * shape.prox(pull(-u[j]) * shrink, level[j], step * shrink);
    u[j] = size == 0 ? 0 : std::copysign(size, u[j]);
  }
}

double EntrywisePenalty::slope(const Vector& beta, Index j) const {
  const double size = shape.slope(std::abs(beta[j]) / copies_of(j), level[j]);
  return std::copysign(size, beta[j]) + stiffness(j) * beta[j];
}

Vector EntrywisePenalty::violation(const Vector& beta, const Vector& gradient) const {
  Vector result(beta.size());
  for (Index j = 0; j < beta.size(); ++j) {
    result[j] = beta[j] == 0 ? std::max(pull(gradient[j]) - level[j], 0.0)
                             : std::abs(gradient[j] + slope(beta, j));
  }
  return result;
}

Indices EntrywisePenalty::working_set(const Vector& beta, const Vector& gradient,
                                      Index room) const {
  Vector scores(beta.size());
  for (Index j = 0; j < beta.size(); ++j) {
    const double nearness = std::max(pull(gradient[j]), 1e-200) / level[j];
    scores[j] = beta[j] != 0 ? kInfinity : nearness;
  }
  return highest_scores(scores, room);
}

std::unique_ptr<Penalty> EntrywisePenalty::restricted(const Indices& set) const {
  auto part = std::make_unique<EntrywisePenalty>(gather(level, set));
  part->shape = shape;
  part->nonnegative = nonnegative;
  if (ridge.size()) part->ridge = gather(ridge, set);
  if (copies.size()) part->copies = gather(copies, set);
  return part;
}

Indices EntrywisePenalty::smooth_set(const Vector& beta) const { return nonzeros(beta); }

void EntrywisePenalty::add_derivatives(const Vector& beta, const Indices& set, Vector& gradient,
                                       Matrix& hessian) const {
  for (Index i = 0; i < count(set); ++i) {
    const Index j = set[i];
    const double m = copies_of(j);
    gradient[i] += slope(beta, j);
    hessian(i, i) += shape.curvature(std::abs(beta[j]) / m, level[j]) / m + stiffness(j);
  }
}

}  // namespace mvb

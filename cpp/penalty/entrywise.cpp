#include "penalty/entrywise.hpp"

#include <cmath>

namespace mvb {

double EntrywisePenalty::value(const Vector& beta) const { return elastic_net(level, ridge, beta); }

void EntrywisePenalty::prox(Vector& u, double step, const Vector&) const {
  for (Index j = 0; j < u.size(); ++j) {
    const double size = pull(j, -u[j]) - step * level[j];
    u[j] = size > 0 ? std::copysign(size, u[j]) / (1 + step * stiffness(j)) : 0;
  }
}

Vector EntrywisePenalty::violation(const Vector& beta, const Vector& gradient) const {
  Vector result = gradient.cwiseAbs() - level;
  if (sign.size()) result = -sign.cwiseProduct(gradient) - level;
  result = result.cwiseMax(0);
  for (Index j : nonzeros(beta)) {
    result[j] = std::abs(gradient[j] + std::copysign(level[j], beta[j]) + stiffness(j) * beta[j]);
  }
  return result;
}

Indices EntrywisePenalty::working_set(const Vector& beta, const Vector& gradient,
                                      Index room) const {
  Vector scores(beta.size());
  for (Index j = 0; j < beta.size(); ++j) {
    scores[j] = beta[j] != 0 ? kInfinity : std::max(pull(j, gradient[j]), 1e-200) / level[j];
  }
  return highest_scores(scores, room);
}

std::unique_ptr<Penalty> EntrywisePenalty::restricted(const Indices& set) const {
  const auto part = [&](const Vector& all) { return all.size() ? gather(all, set) : all; };
  return std::make_unique<EntrywisePenalty>(part(level), part(ridge), part(sign));
}

std::unique_ptr<Penalty> EntrywisePenalty::scaled(double lambda) const {
  return std::make_unique<EntrywisePenalty>(scaled_levels(level, lambda),
                                            scaled_levels(ridge, lambda), sign);
}

}  // namespace mvb

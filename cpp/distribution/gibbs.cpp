#include "distribution/gibbs.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {

GibbsChains::GibbsChains(const PairGraph& graph, const Vector& parameters, Index chains,
                         Uniforms& uniforms)
    : graph_(graph),
      parameters_(parameters),
      uniforms_(uniforms),
      state_(Matrix::Zero(chains, graph.size())),
      odds_(Vector::Zero(padded(chains))) {}

void GibbsChains::anneal(Index sweeps, double power) {
  for (Index s = 0; s < sweeps; ++s) sweep(power * std::min(1.0, 1.5 * (s + 1) / sweeps));
}

void GibbsChains::sweep(double power, Matrix* sums) {
  checkpoint();
  const Index chains = state_.rows();
  for (Index k = 0; k < graph_.size(); ++k) {
    if (chains == 1) {
      double odds = parameters_[k];
      for (const auto& [other, edge] : graph_.neighbours[k]) {
        odds += parameters_[edge] * state_(0, other);
      }
      odds_[0] = 1 / (1 + std::exp(-power * odds));
    } else {
      odds_.setConstant(power * parameters_[k]);
      for (const auto& [other, edge] : graph_.neighbours[k]) {
        kernels().add_scaled(power * parameters_[edge], &state_(0, other), odds_.data(), chains);
      }
      kernels().logistic(odds_.data(), 1, odds_.size(), nullptr);
    }
    for (Index c = 0; c < chains; ++c) state_(c, k) = std::int32_t{uniforms_() < odds_[c]};
    if (sums) kernels().add_scaled(1, odds_.data(), &(*sums)(0, k), chains);
  }
}

double GibbsChains::log_weight(Index chain) const {
  double total = 0;
  for (Index k = 0; k < graph_.size(); ++k) {
    if (state_(chain, k) == 0) continue;
    total += parameters_[k];
    for (const auto& [other, edge] : graph_.neighbours[k]) {
      total += parameters_[edge] * state_(chain, other) / 2;
    }
  }
  return total;
}

}  // namespace mvb

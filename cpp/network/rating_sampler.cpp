#include "network/rating_sampler.hpp"

#include <numeric>

#include "linalg/threads.hpp"

namespace mvb {

double Ratings::log_weight(const Vector& scores) const {
  double total = 0;
  for (Index k = 0; k < graph.size(); ++k) {
    double field = parameters[k];
    for (const auto& [other, edge] : graph.neighbours[k]) {
      field += parameters[edge] * scores[other] / 2;
    }
    total += curves[k][static_cast<Index>(scores[k])] + scores[k] * field;
  }
  return total;
}

Index most_levels(const std::vector<Vector>& curves) {
  Index most = 2;
  for (const Vector& curve : curves) most = std::max(most, curve.size());
  return most;
}

RatingTable::RatingTable(const Ratings& ratings) : ratings_(ratings) {
  Index cells = 1;
  for (const Vector& curve : ratings.curves) cells *= curve.size();
  chances_.resize(cells);
  Vector at = scores(0);
  for (Index cell = 0; cell < cells; ++cell, advance(at)) chances_[cell] = ratings.log_weight(at);
  chances_ = (chances_.array() - chances_.maxCoeff()).exp();
  cumulative_ = chances_ /= chances_.sum();
  std::partial_sum(chances_.begin(), chances_.end(), cumulative_.begin());
}

Vector RatingTable::scores(Index cell) const {
  Vector found(ratings_.graph.size());
  for (Index k = 0; k < found.size(); cell /= ratings_.curves[k++].size()) {
    found[k] = static_cast<double>(cell % ratings_.curves[k].size());
  }
  return found;
}

void RatingTable::advance(Vector& scores) const {
  for (Index k = 0; k < scores.size() && ++scores[k] == ratings_.curves[k].size(); ++k) {
    scores[k] = 0;
  }
}

void RatingTable::add_marginals(Matrix& chances) const {
  Vector at = scores(0);
  for (Index cell = 0; cell < chances_.size(); ++cell, advance(at)) {
    for (Index k = 0; k < at.size(); ++k) chances(static_cast<Index>(at[k]), k) += chances_[cell];
  }
}

Vector RatingTable::most_probable() const {
  return scores(std::max_element(chances_.begin(), chances_.end()) - chances_.begin());
}

Vector RatingTable::draw(double uniform) const {
  const auto first = cumulative_.begin();
  return scores(std::upper_bound(first, cumulative_.end() - 1, uniform) - first);
}

RatingChains::RatingChains(const Ratings& ratings, Index chains, Uniforms& uniforms)
    : ratings_(ratings),
      chains_(chains),
      uniforms_(uniforms),
      state_(Matrix::Zero(padded(chains), ratings.graph.size())),
      field_(padded(chains)),
      unused_(Vector::Zero(padded(chains))),
      shifts_(ratings.parameters.size()),
      middle_shifts_(Matrix::Zero(chains, ratings.graph.size())),
      mirrored_(ratings.graph.size()) {
  const Index most = most_levels(ratings.curves);
  table_.resize(padded(chains), most);
  gains_.resize(most, ratings.graph.size());
  for (Index k = 0; k < gains_.cols(); ++k) {
    const Vector& curve = ratings.curves[k];
    double field = ratings.parameters[k];  // with the others at the middle of their scales
    for (const auto& [other, edge] : ratings.graph.neighbours[k]) {
      field += ratings.parameters[edge] * (ratings.curves[other].size() - 1) / 2;
    }
    for (Index c = 0, top = curve.size() - 1; c <= top; ++c) {
      gains_(c, k) = curve[top - c] - curve[c] + (top - 2 * c) * field;
    }
  }
}

void RatingChains::shift(std::vector<Vector> shifts) {
  shifts_ = std::move(shifts);
  for (Index k = 0; k < state_.cols(); ++k) {
    if (shifts_[k].size()) middle_shifts_.col(k) = shifts_[k];
    for (const auto& [other, edge] : ratings_.graph.neighbours[k]) {
      if (!shifts_[edge].size()) continue;
      middle_shifts_.col(k) += shifts_[edge] * ((ratings_.curves[other].size() - 1) / 2.0);
    }
  }
}

void RatingChains::reflect(double power) {
  for (Index chain = 0; chain < chains_; ++chain) {
    double gain = 0;
    for (Index k = 0; k < state_.cols(); ++k) {
      const double score = state_(chain, k), top = ratings_.curves[k].size() - 1;
      gain += gains_(static_cast<Index>(score), k) + (top - 2 * score) * middle_shifts_(chain, k);
    }
    if (!(uniforms_() * (1 + std::exp(-power * gain)) < 1)) continue;
    for (Index k = 0; k < state_.cols(); ++k) {
      state_(chain, k) = ratings_.curves[k].size() - 1 - state_(chain, k);
    }
  }
}

void RatingChains::anneal(Index sweeps, double power) {
  for (Index s = 0; s < sweeps; ++s) sweep(power * std::min(1.0, 1.5 * (s + 1) / sweeps));
}

void RatingChains::sweep(double power, std::vector<Matrix>* sums) {
  checkpoint();
  reflect(power);
  const auto& [graph, parameters, curves] = ratings_;
  for (Index k = 0; k < graph.size(); ++k) {
    const Index levels = curves[k].size();
    field_.setConstant(parameters[k]);
    if (shifts_[k].size()) field_.head(chains_) += shifts_[k];
    for (const auto& [other, edge] : graph.neighbours[k]) {
      kernels().add_scaled(parameters[edge], &state_(0, other), field_.data(), field_.size());
      if (!shifts_[edge].size()) continue;
      field_.head(chains_) += shifts_[edge].cwiseProduct(state().col(other));
    }
    for (Index c = 0; c < levels; ++c) {
      table_.col(c) = power * (static_cast<double>(c) * field_.array() + curves[k][c]);
    }
    kernels().softmax(table_.data(), levels, field_.size(), unused_.data());
    if (sums) (*sums)[k] += table_.topLeftCorner(chains_, levels);
    for (Index chain = 0; chain < chains_; ++chain) {
      double left = mirrored_[k] ? 1 - uniforms_() : uniforms_();
      std::int32_t score = 0;
      for (Index c = 0; c + 1 < levels; ++c) score += (left -= table_(chain, c)) >= 0;
      state_(chain, k) = score;
    }
  }
}

}  // namespace mvb

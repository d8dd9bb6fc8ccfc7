#pragma once

// The joint distribution of some ratings. A graph's parameters multiply their scores, and each
// rating's curve adds a log weight to each of its levels.

#include "distribution/gibbs.hpp"

namespace mvb {

struct Ratings {
  const PairGraph& graph;
  const Vector& parameters;
  const std::vector<Vector>& curves;

  double log_weight(const Vector& scores) const;
};

Index most_levels(const std::vector<Vector>& curves);

// Every combination of the levels.
class RatingTable {
 public:
  explicit RatingTable(const Ratings& ratings);

  // Adds each level's probability to a table of levels by ratings.
  void add_marginals(Matrix& chances) const;
  Vector most_probable() const;
  Vector draw(double uniform) const;

 private:
  Vector scores(Index cell) const;
  void advance(Vector& scores) const;

  const Ratings ratings_;
  Vector chances_, cumulative_;
};

// Independent Gibbs samplers side by side, as GibbsChains are.
class RatingChains {
 public:
  RatingChains(const Ratings& ratings, Index chains, Uniforms& uniforms);

  // Gives each chain parameters of its own, by adding a vector to each. An empty one adds nothing.
  void shift(std::vector<Vector> shifts);
  // These ratings read their random numbers backwards, and so draw as their reverses would.
  void mirror(std::vector<bool> mirrored) { mirrored_ = std::move(mirrored); }

  void anneal(Index sweeps, double power);
  // Adds the conditional probabilities to `sums`, if given: for each rating, chains by levels.
  void sweep(double power, std::vector<Matrix>* sums = nullptr);

  auto state() { return state_.topRows(chains_); }
  double log_weight(Index chain) const { return ratings_.log_weight(state_.row(chain)); }

 private:
  // Proposes to reverse all the ratings at once. Closely joined ones often have a low mode and a
  // high one, between which single steps seldom pass.
  void reflect(double power);

  const Ratings ratings_;
  Index chains_;
  Uniforms& uniforms_;
  Matrix state_, table_;
  Matrix gains_;  // levels by ratings: their sum is the log weight that a reversal gains
  Vector field_, unused_;
  std::vector<Vector> shifts_;  // by parameter
  Matrix middle_shifts_;        // chains by ratings: of a field, with the others at their middles
  std::vector<bool> mirrored_;
};

}  // namespace mvb

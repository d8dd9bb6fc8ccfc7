#pragma once

// Gibbs sampling of a model's terms, each of which is absent, or present with some of its slopes.

#include "averaging/slab_means.hpp"
#include "averaging/slab_prior.hpp"

namespace mvb {

// Sums over one chain's sweeps. The first five are tables of terms.
struct SweepSums {
  Matrix mean, square, probability;
  // The probabilities of presence and of absence, each over its prior. Their ratio is the Bayes
  // factor, which for a slope takes its term as present.
  Matrix present, absent;
  // A column for each sweep: the scale and the share of each prior. The scale counts what it
  // borrows.
  Matrix priors;
  // The kept draws: their non-zero coefficients end to end, and the nodes' in a column each.
  std::vector<float> values;
  std::vector<std::int32_t> places, sizes;
  Matrix nodes;
};

class TermSampler {
 public:
  using Kinds = Eigen::Array<std::int8_t, Eigen::Dynamic, Eigen::Dynamic>;

  // Coefficients come and go in runs of rows, which begin at `starts`: the constant, and then each
  // variable. `kinds` is runs by terms, and names each one's prior, or is -1 if it is not sampled.
  // A term whose constant is not sampled is always present.
  TermSampler(Index width, Indices starts, Kinds kinds, const std::vector<SlabPrior>& priors,
              Index chains, std::uint64_t seed);

  // Goes on with every chain, and keeps a draw in every `thin` sweeps, or for zero tunes the
  // steps instead. Each coefficient's likelihood is raised to its power.
  std::vector<SweepSums> run(const TermExpansion& expansion, const Matrix& powers, Index sweeps,
                             Index thin);

 private:
  struct Chain {
    Normals normals;
    std::vector<LearnedPrior> priors;
    Matrix values;
    // Runs by terms: whether each is present, and its slab's scale over its prior's.
    Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> present;
    Matrix spreads;
    Vector sizes;  // by run
    SlabMeans means;
  };
  class Sweeper;

  Indices starts_;  // and then the end
  Kinds kinds_;
  Indices used_;  // the priors that some run has
  bool borrows_;  // whether one of them does
  std::vector<Chain> chains_;
};

}  // namespace mvb

#pragma once

// Gibbs sampling of a network's pairs, each of which is absent, or an edge with some moderations.

#include "averaging/slab_prior.hpp"
#include "network/expansion.hpp"

namespace mvb {

// Sums over one chain's sweeps. The first five are tables of pairs.
struct SweepSums {
  Matrix mean, square, probability;
  // The probabilities of presence and of absence, each over its prior. Their ratio is the Bayes
  // factor, which for a moderation takes its edge as present.
  Matrix present, absent;
  // A column for each sweep: the scale and the share of the edges, and then of the moderations.
  Matrix priors;
  // The kept draws: their non-zero coefficients end to end, and the nodes' in a column each.
  std::vector<float> values;
  std::vector<std::int32_t> places, sizes;
  Matrix nodes;
};

class EdgeSampler {
 public:
  // Moderations come and go in runs of rows, which begin at `starts`.
  EdgeSampler(Index pairs, Index width, Indices starts, SlabPrior edges, SlabPrior moderations,
              Index chains, std::uint64_t seed);

  // Goes on with every chain, and keeps a draw in every `thin` sweeps, or for zero tunes the
  // steps instead. Each coefficient's pseudo-likelihood is raised to its power.
  std::vector<SweepSums> run(const Expansion& expansion, const Matrix& powers, Index sweeps,
                             Index thin);

 private:
  struct Chain {
    Normals normals;
    LearnedPrior edges, moderations;
    Matrix values;
    // By pair: whether it is an edge, and whether each run of its moderations is present.
    Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> present;
  };
  class Sweeper;

  Indices starts_;  // of the constant and each run, and then the end
  std::vector<Chain> chains_;
};

}  // namespace mvb

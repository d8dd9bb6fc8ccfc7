#pragma once

// A Gibbs chain for each of many rows of covariates, which goes on from where it was left.

#include "network/network_prediction.hpp"

namespace mvb {

struct RowChains {
  Matrix design;        // design columns by chains
  Matrix coefficients;  // terms by design columns: the nodes', and then the edges'
  NetworkPrediction::Edges edges;
  std::vector<Vector> curves;  // as those of Ratings
  std::vector<bool> mirrored;  // as in RatingChains
};

struct ChainRun {
  std::uint64_t seed;
  Index annealing, warm_up;  // sweeps, in that order
  Index draws, apart;        // which follow, and the sweeps for each
};

// `start` is chains by outcomes, and `drawn` is draws by those. `chances` is chains by outcomes by
// the most levels, and gets the mean probabilities over the draws' sweeps.
void advance(const RowChains& rows, const ChainRun& run, const std::uint8_t* start,
             std::uint8_t* drawn, double* chances);

}  // namespace mvb

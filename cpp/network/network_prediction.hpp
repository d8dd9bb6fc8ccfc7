#pragma once

#include "network/rating_sampler.hpp"

namespace mvb {

struct SamplerOptions {
  std::uint64_t seed = 0;
  Index first_row = 0;    // a row's random numbers depend on its place in the whole data
  Index sweeps = 0;       // of each chain, after half as many to warm up
  double most_cells = 0;  // of a junction tree; a larger one is sampled instead
};

// The distribution of each row's unknown outcomes, for any number of them. Given the known ones
// they fall into connected parts, each of which is summed exactly if it can be.
class NetworkPrediction {
 public:
  using Edges = std::vector<std::pair<Index, Index>>;

  // `link` has the nodes' terms and then the edges'. `known` has rows of scores, or -1 for unknown.
  // The `curves` are those of Ratings, and there are none if all the outcomes are binary.
  NetworkPrediction(const MatrixView& link, const Edges& edges, const std::int8_t* known,
                    const SamplerOptions& options, std::vector<Vector> curves);

  Index rows() const { return link_.rows; }
  Index outcomes() const { return count(whole_.neighbours); }

  // Each is rows by outcomes. The Monte Carlo error is zero where the answer is exact.
  void marginals(double* means, double* errors) const;
  // The same for ratings: rows by outcomes by the most levels, and the error of each mean score.
  void level_chances(double* chances, double* errors) const;
  Index most_levels() const { return mvb::most_levels(curves_); }
  void most_probable(std::uint8_t* out) const;
  // Rows by draws by outcomes. The two halves of the draws are independent of each other, and
  // stratified within where the draws are exact.
  void sample(Index draws, std::uint8_t* out) const;

 private:
  struct Part {
    Indices nodes, terms;  // the second are the columns of `link` behind the graph's parameters
    PairGraph graph;
    std::optional<Elimination> exact;
    std::vector<Vector> curves;
    bool is_small = false;  // enough for a table of its ratings
  };
  using Visit = std::function<void(Index row, Part&, const Vector& parameters, Uniforms&)>;

  const std::int8_t* known(Index row) const { return known_ + row * outcomes(); }
  double link(Index row, Index term) const {
    return link_.data[row * link_.row_stride + term * link_.col_stride];
  }
  std::vector<Part> parts(Index row) const;
  void for_each_part(const Visit& visit) const;

  MatrixView link_;
  PairGraph whole_;
  const std::int8_t* known_;
  SamplerOptions options_;
  std::vector<Vector> curves_;
};

// Its parameters are the nodes', and then the edges'.
PairGraph graph_of(Index outcomes, const NetworkPrediction::Edges& edges);

}  // namespace mvb

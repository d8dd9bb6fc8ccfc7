#pragma once

#include <optional>

#include "linalg/panel.hpp"

namespace mvb {

// The graph of some outcomes. Its parameters are a vector: the nodes' terms, and then the edges'.
struct PairGraph {
  struct Neighbour {
    Index node, parameter;
  };
  std::vector<std::vector<Neighbour>> neighbours;

  Index size() const { return count(neighbours); }
};

// Exact inference on a junction tree, by summing out one outcome at a time. JunctionTree serves the
// likelihood: one plan on bit masks, for many rows at once. This has no limit on the outcomes, and
// is planned quickly, since each row may know different ones.
class Elimination {
 public:
  // Nothing if the tables would hold more than `most_cells`.
  static std::optional<Elimination> plan(const PairGraph& graph, double most_cells);

  // Finds each outcome's probability given those eliminated later. With `maximize` that is 1 where
  // the most probable completion has the event, and otherwise 0.
  void condition(const Vector& parameters, bool maximize);
  Vector marginals();
  // One draw, from a uniform number for each outcome.
  Vector draw(const Vector& uniforms) const;

 private:
  struct Step {
    Index node;
    Indices separator;   // the node's neighbours when its turn comes
    Indices parameters;  // of the edge to each of them, or -1
    Index parent = -1;
    // The cell of this separator in each cell of the parent's, whose node is the highest bit.
    std::vector<std::int32_t> cell_in_parent;
    Indices children;
    Vector probability, message;  // by cell of the separator

    Index cells() const { return Index{1} << separator.size(); }
  };

  // Joins each step to its parent. Returns false if their maps would hold more than `most_cells`.
  bool link(double most_cells);

  std::vector<Step> steps_;
  std::optional<std::pair<bool, Vector>> last_;  // what the probabilities were found for
};

}  // namespace mvb

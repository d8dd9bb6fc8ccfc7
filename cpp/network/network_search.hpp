#pragma once

#include <map>

#include "network/pseudo_likelihood.hpp"

namespace mvb {

// The fall in a regression's deviance that pays for each of its coefficients. An edge is in two
// regressions, and pays in both. Infinity bars a coefficient, and zero keeps one that is in.
struct NetworkCosts {
  Vector node, edge;                      // by design column
  Matrix pair_factors;                    // outcomes by outcomes, or empty for all ones
  std::map<Coefficient, double> factors;  // further ones, for single coefficients
  // By design column: the first of the run of columns that come and go with it, such as a factor's;
  // and by how much the sum of their scores may understate their joint score.
  Indices first;
  Vector slack;
  // By the first column of an interaction, those of the variables without which it is not in.
  std::map<Index, Indices> contained;

  bool contains(Index outer, Index inner) const;
  double of(const Coefficient& coefficient) const;
};

struct NetworkSelection {
  Support support;
  Vector beta;  // an edge's is the mean of its two regressions'
};

// Minimizes the nodes' deviances plus the costs, from a start that holds every intercept.
//
// The regressions share their support but not their coefficients, so a move concerns at most two
// of them and its exact gain is cheap. Score and Wald statistics rank the moves, a refit confirms
// each, and those at different nodes are made together. A moderator is in only with its edge.
NetworkSelection select_network(const NetworkRows& rows, const NetworkCosts& costs,
                                const Support& support, const Vector& beta,
                                const Progress& progress);

}  // namespace mvb

#pragma once

// The pseudo-likelihood of all of a network's pairs near one point, with the nodes' coefficients
// profiled out. Two pairs meet only if they share a node, so it takes one block for each node.

#include "averaging/slab.hpp"
#include "network/conditionals.hpp"

namespace mvb {

// Tables of pairs have a column for each pair, in lexicographic order, and a row for each of the
// design columns that may act on it, the constant first.
class Expansion {
 public:
  // `nodes` (design columns and then any bends, by outcomes) is only a start. `seen` is the share
  // of each pair's information that the rows observed; the rest comes from their completions.
  Expansion(const LocalNetworkRows& rows, const Indices& columns, Matrix centre, Matrix nodes,
            const Vector& seen);

  Index outcomes() const { return nodes_.cols(); }
  Index width() const { return centre_.rows(); }
  Index pairs() const { return centre_.cols(); }
  const Matrix& centre() const { return centre_; }

  // Where the coefficients of the pair with `other` begin in a node's block.
  Index slot(Index node, Index other) const { return (other - (other > node)) * width(); }
  // Entry (i, j) is minus the slope of score i in coefficient j.
  const Eigen::MatrixXf& block(Index node) const { return blocks_[node]; }
  // Along one coefficient, from the centre, with both its regressions summed.
  const Profile& profile(Index pair, Index j) const { return profiles_[pair * width() + j]; }
  // How far a unit of one coefficient moves each of its pair's along their profiles.
  auto within(Index pair, Index j) const { return within_.col(pair * width() + j); }

  // A node's pair coefficients in a table, in the order of its block.
  Vector of_node(Index node, const Matrix& table) const;
  // The nodes' best coefficients for these pairs, to first order.
  Matrix nodes_at(const Matrix& table) const;
  // Minus the slope of a node's best coefficients in its block's.
  const std::vector<Matrix>& responses() const { return responses_; }

 private:
  Index pair(Index a, Index b) const;
  Conditional regression(Index node, Index design, const Indices& columns) const;
  // Keeps a node's block and its response, and returns its coefficients' slopes.
  Vector profile_out(const Conditional& model, const ConditionalSums& sums);
  // Column k: each outcome's variance given the others, in the rows that inform node k.
  Matrix conditional_variances(const Vector& totals, double weight) const;
  void credit_neighbours(const LocalNetworkRows& rows, Index node, const Vector& variances,
                         Vector& slopes);

  Matrix centre_, nodes_, within_;
  std::vector<Eigen::MatrixXf> blocks_;
  std::vector<Matrix> responses_;
  std::vector<Profile> profiles_;
};

}  // namespace mvb

#pragma once

#include <unordered_map>

#include "design/weighted_columns.hpp"
#include "solver/group_hessian.hpp"

namespace mvb {

// What sweeps keep for as long as the weights last: the columns of every block that they have met.
// Blocks stay in the order of their first use, which is that of their columns in memory.
class HeldBlocks {
 public:
  struct Block {
    Index first, size;          // among the members
    const GroupHessian* group;  // null for a single coefficient
  };
  struct Member {
    Index coefficient;
    NarrowColumn column;
  };

  explicit HeldBlocks(const ColumnDesign& design) : design_(design), held_(design.cols()) {}

  void reweight(const Vector& weights);
  // The blocks that make up `set`.
  const std::vector<Block>& select(const SeparablePenalty& penalty, const Indices& set);

  const WeightedColumns& store() const { return store_; }
  const Member& member(Index i) const { return members_[i]; }

  // Of one sweep over the last selection, for this many problems, in nanoseconds or so.
  double cost(Index lanes) const { return lanes == 1 ? cost_alone_ : cost_abreast_; }
  Index size() const { return size_; }
  // An estimate, for the Hessian on the last selection.
  double largest_eigenvalue() const;

 private:
  void hold(const SeparablePenalty& penalty, const Indices& missing);

  const ColumnDesign& design_;
  WeightedColumns store_;
  std::vector<bool> held_;
  std::vector<Block> blocks_, selected_;
  std::vector<Member> members_;
  std::unordered_map<Index, GroupHessian> groups_;  // by label; their axes outlast the weights
  Index size_ = 0;
  double cost_alone_ = 0, cost_abreast_ = 0;
};

}  // namespace mvb

#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// The moments of a sparse connected model, at a cost of the sum of 2^size over its cliques.
// Summing the outcomes out one by one leaves the chance of each given some later ones, and
// multiplying those out gives each clique's moments. A moment across cliques takes one more such
// pass, with some of its outcomes held at one.
class JunctionTree {
 public:
  // Each of `sets`, as far as it lies among the `members`, will lie within a clique.
  JunctionTree(Mask members, const Masks& sets);

  Index cells() const { return cells_; }
  Index columns() const { return kTables * cells_; }

  // Starts a block in a table of `columns()` columns, with every natural parameter zero.
  void reset(double* table, Index length);
  double* parameter(Mask term) const { return entry(kChances, *clique_of(term), term); }
  // Adds each row's log normalizer to `loss`.
  void to_moments(double* loss);

  // E[B^set]. The pass that holds `common`, a part of the set, serves later calls too.
  const double* moment(Mask set, Mask common) const;
  // Whether a later call may overwrite this moment.
  bool is_passing(const double* moment) const {
    return moment >= table_ + kHeld * cells_ * length_;
  }

 private:
  // An outcome with its neighbours at the time that it is summed out. Its cells are those of the
  // neighbours, first with the outcome at zero and then at one.
  struct Clique {
    Mask outcome, neighbours;
    Index first, half, parent;
  };
  // The lower halves of the first table hold messages, once its upper halves hold the chances.
  enum Table { kChances, kMoments, kHeld, kTables };

  double* column(Table table, const Clique& clique, Index cell = 0) const {
    return table_ + (table * cells_ + clique.first + cell) * length_;
  }
  double* entry(Table table, const Clique& clique, Mask set) const;
  const Clique* clique_of(Mask set) const;
  // Calls visit(cell of the parent, cell of the neighbours) for each cell of a clique's parent.
  template <class Visit>
  void for_each_parent_cell(const Clique& clique, Visit visit) const;
  // Fills a table with E[B^set B^held] for the sets within each clique.
  void propagate(Table table, Mask held) const;

  std::vector<Clique> cliques_;  // in the order of summing out, so that parents come later
  int place_[32] = {};           // of each outcome's clique
  Index cells_ = 0, length_ = 0;
  double* table_ = nullptr;
  mutable Mask held_ = 0;
};

}  // namespace mvb

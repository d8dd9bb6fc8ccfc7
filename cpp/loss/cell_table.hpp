#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// The multivariate Bernoulli distributions of a block of rows: natural parameters go in, and
// normalizers and moments come out. Outcomes that no term connects are independent, so each
// connected set has a table of its own.
class CellTable {
 public:
  // `terms` are those whose natural parameters may be non-zero.
  CellTable(int outcomes, const Masks& terms, Index height);

  // The cells in all tables, and the most rows for which they stay in the level-2 cache.
  static Index cell_count(int outcomes, const Masks& terms);
  static Index block_height(Index cells);

  // Starts a block with every natural parameter zero.
  void reset(Index rows);
  double* parameter(Mask term) { return entry(component_of(term), term); }

  // Adds each row's log normalizer to `loss`, which has room for a padded block.
  void to_moments(double* loss);

  // E[B^term] for any set of outcomes, in the table itself or else written to `scratch`.
  const double* moment(Mask term, double* scratch) const;

 private:
  struct Component {
    Mask members;
    int bits;
    Index first_cell;
  };
  static std::vector<Component> connect(int outcomes, const Masks& terms);

  const Component& component_of(Mask term) const {
    return components_[component_index_[__builtin_ctz(term)]];
  }
  double* entry(const Component& component, Mask term) const;

  std::vector<Component> components_;
  Indices component_index_;  // by outcome
  Index cells_, length_ = 0;
  Panel storage_;
};

}  // namespace mvb

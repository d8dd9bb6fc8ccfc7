#pragma once

#include <optional>

#include "distribution/enumeration.hpp"
#include "distribution/junction_tree.hpp"

namespace mvb {

// The multivariate Bernoulli distributions of a block of rows: natural parameters go in, and
// normalizers and moments come out. Outcomes that no term connects are independent, so each
// connected set stands alone: a small one as a table of its cells, and a larger as an Enumeration
// or, if it is sparse enough, a JunctionTree.
class CellTable {
 public:
  struct Shape {
    int outcomes;
    Masks terms;  // those whose natural parameters may be non-zero
    int order;    // of the largest moment or term
    // If set, the only moments wanted beside those of terms are of unions of two of these.
    std::optional<Masks> paired = std::nullopt;
    bool mutual = true;  // if not, one of the two is among `terms`
  };
  // Per row: the doubles held, and the work in exponentials.
  struct Footprint {
    Index columns, work;
  };

  CellTable(const Shape& shape, Index height);

  static Footprint footprint(const Shape& shape);
  // The most rows for which so many columns stay in the level-2 cache.
  static Index block_height(Index columns);

  // Starts a block with every natural parameter zero.
  void reset(Index rows);
  double* parameter(Mask term) { return entry(component_of(term), term); }

  // Adds each row's log normalizer to `loss`, which has room for a padded block.
  void to_moments(double* loss);

  // E[B^term] for a set of outcomes, in the table itself or else written to `scratch`. A run of
  // moments that share a part is quickest if that is given as `common`.
  const double* moment(Mask term, double* scratch, Mask common = 0) const;

 private:
  struct Component {
    Mask members;
    int bits;
    Index first_column, columns, work;
    std::optional<Enumeration> enumeration;
    std::optional<JunctionTree> tree;
  };
  static Component component(const Shape& shape, Mask members, Index first_column);
  static std::vector<Component> connect(const Shape& shape);

  const Component& component_of(Mask term) const {
    return components_[component_index_[__builtin_ctz(term)]];
  }
  double* start(const Component& component) const {
    return storage_.col(0) + component.first_column * length_;
  }
  double* entry(const Component& component, Mask term) const;

  std::vector<Component> components_;
  Indices component_index_;  // by outcome
  Index length_ = 0;
  Panel storage_;
};

}  // namespace mvb

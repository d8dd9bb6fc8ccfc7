#pragma once

#include <unordered_map>
#include <unordered_set>

#include "design/sparse_design.hpp"

namespace mvb {

// The products of up to `max_order` columns of a 0/1 matrix, by order and then lexicographically.
// Constant patterns are left out, and of those that coincide in the data only the first is kept.
// No column exists until it is asked for.
class PatternMatrix final : public SparseMatrix {
 public:
  PatternMatrix(const SparseMatrix& x, Index max_order);

  Index rows() const override { return x_.rows(); }
  Index cols() const override { return count(nodes_) - 1; }
  SparseColumn column(Index j) const override;
  Vector transposed_product(const Vector& values) const override;
  Matrix gram(const Indices& left, const Indices& right, const Vector& weights) const override;

  // The ascending variables of a column.
  Indices pattern(Index j) const;

 private:
  // A pattern extends its parent by one later variable. The root, the empty pattern, is node 0.
  struct Node {
    std::int32_t parent, variable, first_child = 0, children = 0;
  };
  // A row that has some pattern, with those of its variables that come later.
  struct Tail {
    std::int32_t row;
    const std::int32_t *begin, *end;
  };
  using Tails = std::vector<Tail>;

  template <class Visit>
  void descend(Index node, const Tails& tails, Index depth, const Visit& visit) const;
  template <class T>
  static void sum_by_variable(const Tails& tails, const T* values, T* sums);
  void add_order(Index order, const std::vector<std::uint64_t>& keys,
                 std::unordered_set<std::uint64_t>& seen);
  template <class T>
  std::vector<T> superset_sums(const T* values) const;

  const SparseMatrix& x_;
  std::vector<std::int32_t> variables_;  // row by row
  Tails all_rows_;
  std::vector<Node> nodes_;
  // With few variables, those of each row and of each node as bits; otherwise empty.
  Indices row_cells_, node_cells_;
  Index max_order_;
  Vector ones_;
  mutable std::unordered_map<Index, Indices> built_;
};

}  // namespace mvb

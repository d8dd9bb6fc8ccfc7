#include "design/pattern_matrix.hpp"

#include <iterator>
#include <random>
#include <utility>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kMostTransformedVariables = 16;

}  // namespace

// Calls visit(node, tails) for the node and its descendants down to `depth` levels below it.
template <class Visit>
void PatternMatrix::descend(Index node, const Tails& tails, Index depth, const Visit& visit) const {
  visit(node, tails);
  const Index first = nodes_[node].first_child, children = nodes_[node].children;
  if (depth == 0 || children == 0) return;
  checkpoint();
  Indices child_of(x_.cols(), -1);
  for (Index c = 0; c < children; ++c) child_of[nodes_[first + c].variable] = c;
  std::vector<Tails> parts(children);
  for (const Tail& tail : tails) {
    for (const std::int32_t* at = tail.begin; at + 1 < tail.end; ++at) {
      if (child_of[*at] >= 0) parts[child_of[*at]].push_back({tail.row, at + 1, tail.end});
    }
  }
  for (Index c = 0; c < children; ++c) {
    if (!parts[c].empty()) descend(first + c, parts[c], depth - 1, visit);
  }
}

template <class T>
void PatternMatrix::sum_by_variable(const Tails& tails, const T* values, T* sums) {
  for (const Tail& tail : tails) {
    const T value = values[tail.row];
#pragma GCC unroll 4
    for (const std::int32_t* at = tail.begin; at != tail.end; ++at) sums[*at] += value;
  }
}

// With few variables, one transform of the table of cells sums the rows of every pattern.
template <class T>
std::vector<T> PatternMatrix::superset_sums(const T* values) const {
  using Part = Eigen::Map<Eigen::Array<T, Eigen::Dynamic, 1>>;
  std::vector<T> table(Index{1} << x_.cols());
  for (Index i = 0; i < rows(); ++i) table[row_cells_[i]] += values[i];
  for (Index half = 1; half < count(table); half *= 2) {
    for (Index first = 0; first < count(table); first += 2 * half) {
      Part(&table[first], half) += Part(&table[first + half], half);
    }
  }
  return table;
}

PatternMatrix::PatternMatrix(const SparseMatrix& x, Index max_order)
    : x_(x), nodes_{{-1, -1}}, max_order_(max_order), ones_(Vector::Ones(x.rows())) {
  Indices starts(rows() + 1, 0);
  for (Index j = 0; j < x.cols(); ++j) {
    const SparseColumn ones = x.column(j);
    for (Index k = 0; k < ones.size; ++k) ++starts[ones.rows[k] + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  variables_.resize(starts.back());
  for (std::int32_t i = 0; i < rows(); ++i) {
    all_rows_.push_back({i, variables_.data() + starts[i], variables_.data() + starts[i + 1]});
  }
  for (std::int32_t j = 0; j < x.cols(); ++j) {
    const SparseColumn ones = x.column(j);
    for (Index k = 0; k < ones.size; ++k) variables_[starts[ones.rows[k]]++] = j;
  }

  if (x.cols() <= kMostTransformedVariables) {
    row_cells_.resize(rows());
    node_cells_ = {0};
    for (const Tail& row : all_rows_) {
      for (const std::int32_t* at = row.begin; at != row.end; ++at) {
        row_cells_[row.row] |= Index{1} << *at;
      }
    }
  }

  // Two patterns coincide if random keys sum alike over their rows; chance does so once in 2^64.
  std::vector<std::uint64_t> keys(rows());
  std::generate(keys.begin(), keys.end(), std::mt19937_64());
  std::unordered_set<std::uint64_t> seen{
      0, std::accumulate(keys.begin(), keys.end(), std::uint64_t{0})};
  for (Index order = 1; order <= max_order; ++order) add_order(order, keys, seen);
}

// Whatever extends a repeated pattern repeats an earlier pattern too, so only kept ones grow.
void PatternMatrix::add_order(Index order, const std::vector<std::uint64_t>& keys,
                              std::unordered_set<std::uint64_t>& seen) {
  const auto is_last_order = [&](Index node) { return count(pattern(node - 1)) == order - 1; };
  const auto add_children = [&](Index parent, const auto& key_of) {
    nodes_[parent].first_child = count(nodes_);
    for (std::int32_t j = nodes_[parent].variable + 1; j < x_.cols(); ++j) {
      if (!seen.insert(key_of(j)).second) continue;
      nodes_.push_back({static_cast<std::int32_t>(parent), j});
      ++nodes_[parent].children;
      if (!node_cells_.empty()) node_cells_.push_back(node_cells_[parent] | Index{1} << j);
    }
  };
  if (!node_cells_.empty()) {
    const std::vector<std::uint64_t> table = superset_sums(keys.data());
    const Index end = count(nodes_);
    Index parent = end;
    while (parent > 0 && is_last_order(parent - 1)) --parent;
    for (; parent < end; ++parent) {
      add_children(parent, [&](Index j) { return table[node_cells_[parent] | Index{1} << j]; });
    }
    return;
  }
  std::vector<std::uint64_t> sums(x_.cols());
  descend(0, all_rows_, order - 1, [&](Index parent, const Tails& tails) {
    if (!is_last_order(parent)) return;
    sum_by_variable(tails, keys.data(), sums.data());
    add_children(parent, [&](Index j) { return std::exchange(sums[j], 0); });
  });
}

Indices PatternMatrix::pattern(Index j) const {
  Indices variables;
  for (Index node = j + 1; node > 0; node = nodes_[node].parent) {
    variables.insert(variables.begin(), nodes_[node].variable);
  }
  return variables;
}

SparseColumn PatternMatrix::column(Index j) const {
  const Node& node = nodes_[j + 1];
  const SparseColumn own = x_.column(node.variable);
  if (node.parent == 0) return own;
  if (!built_.count(j)) {
    const SparseColumn rest = column(node.parent - 1);
    std::set_intersection(own.rows, own.rows + own.size, rest.rows, rest.rows + rest.size,
                          std::back_inserter(built_[j]));
  }
  return {built_[j].data(), ones_.data(), count(built_[j])};
}

Matrix PatternMatrix::gram(const Indices& left, const Indices& right, const Vector& weights) const {
  if (node_cells_.empty()) return SparseMatrix::gram(left, right, weights);
  // The product of two patterns is their union.
  const std::vector<double> table = superset_sums(weights.data());
  return Matrix::NullaryExpr(count(left), count(right), [&](Index i, Index j) {
    if (left[i] < 0 || right[j] < 0) return 0.0;
    return table[node_cells_[left[i] + 1] | node_cells_[right[j] + 1]];
  });
}

Vector PatternMatrix::transposed_product(const Vector& values) const {
  if (!node_cells_.empty()) {
    const std::vector<double> table = superset_sums(values.data());
    return Vector::NullaryExpr(cols(), [&](Index j) { return table[node_cells_[j + 1]]; });
  }
  Vector product(cols()), sums = Vector::Zero(x_.cols());
  descend(0, all_rows_, max_order_ - 1, [&](Index parent, const Tails& tails) {
    const Node& node = nodes_[parent];
    if (node.children == 0) return;
    sum_by_variable(tails, values.data(), sums.data());
    for (Index c = node.first_child; c < node.first_child + node.children; ++c) {
      product[c - 1] = sums[nodes_[c].variable];
    }
    sums.setZero();
  });
  return product;
}

}  // namespace mvb

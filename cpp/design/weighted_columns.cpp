#include "design/weighted_columns.hpp"

#include <cmath>

namespace mvb {

void WeightedColumns::reset(const Vector& weights) {
  rows_ = weights.size();
  weight_ = weights.sum();
  exact_roots_ = weights.cwiseSqrt();
  values_.resize(rows_);
  roots_.resize(padded_floats(rows_));
  std::copy(exact_roots_.begin(), exact_roots_.end(), roots_.begin());
  entries_.clear();
  dense_count_ = 0;
  clear(scratch_);
}

WeightedColumns::Column WeightedColumns::append_dense(const double* values) {
  if (dense_count_ == count(dense_)) dense_.emplace_back(roots_.size());
  Shorts& rounded = dense_[dense_count_];
  simd_.multiply(values, exact_roots_.data(), values_.data(), rows_);
  const auto step =
      static_cast<float>(simd_.round_to_shorts(values_.data(), rounded.data(), rows_));
  const float total = step * simd_.dot_shorts(rounded.data(), roots_.data(), count(roots_));
  const double square = simd_.dot(values_.data(), values_.data(), rows_);
  return {dense_count_++, -1, step, 0, total, static_cast<float>(square)};
}

WeightedColumns::Column WeightedColumns::append_sparse(const DesignColumn& column) {
  const SparseColumn& stored = column.stored;
  const Index start = count(entries_);
  entries_.resize(start + stored.size);
  Entry* entries = entries_.data() + start;
  double total = 0, square = 0;
  for (Index k = 0; k < stored.size; ++k) {
    const double root = roots_[stored.rows[k]], value = stored.values[k] * column.scale * root;
    entries[k] = {static_cast<std::int32_t>(stored.rows[k]), static_cast<float>(value)};
    total += value * root;
    square += value * value;
  }
  const double shift = column.shift * column.scale;
  return {start,
          static_cast<std::int32_t>(stored.size),
          1,
          static_cast<float>(shift),
          static_cast<float>(total - shift * weight_),
          static_cast<float>(std::max(square + shift * (shift * weight_ - 2 * total), 0.0))};
}

WeightedColumns::Column WeightedColumns::append(const DesignColumn& column) {
  const SparseColumn& stored = column.stored;
  if (column.is_dense()) return append_dense(stored.values);
  // A large shift would cancel the few digits that are kept, and a full column is faster dense.
  const bool shifted = stored.size > 0 && std::abs(column.shift * column.scale) > 2;
  if (!shifted && 8 * stored.size <= rows_) return append_sparse(column);
  values_.setConstant(-column.shift);
  for (Index k = 0; k < stored.size; ++k) values_[stored.rows[k]] += stored.values[k];
  values_ *= column.scale;
  return append_dense(values_.data());
}

void WeightedColumns::clear(Image& image) const {
  image.stored.assign(roots_.size(), 0);
  image.shift = image.total = 0;
}

double WeightedColumns::inner(const Image& a, const Image& b) const {
  return mvb::dot(a.stored, b.stored) - a.shift * b.total - b.shift * a.total -
         a.shift * b.shift * weight_;
}

Matrix WeightedColumns::gram(const Column* columns, Index size) {
  Matrix result(size, size);
  for (Index j = 0; j < size; ++j) {
    add(1, columns[j], scratch_);
    for (Index i = 0; i <= j; ++i) result(i, j) = result(j, i) = dot(columns[i], scratch_);
    if (columns[j].size < 0) {
      clear(scratch_);
    } else {
      add(-1, columns[j], scratch_);  // leaves no more than rounding, and skips the other rows
    }
  }
  return result;
}

}  // namespace mvb

#include "design/weighted_columns.hpp"

#include <cmath>

namespace mvb {
namespace {

constexpr Index kChunkBytes = 1 << 16;

}  // namespace

void WeightedColumns::reset(const Vector& weights) {
  rows_ = weights.size();
  weight_ = weights.sum();
  exact_roots_ = weights.cwiseSqrt();
  values_.resize(rows_);
  roots_.resize(padded_floats(rows_));
  std::copy(exact_roots_.begin(), exact_roots_.end(), roots_.begin());
  scratch_.assign(roots_.size(), 0);
  chunk_ = used_ = 0;
}

template <class T>
T* WeightedColumns::allocate(Index size) {
  const Index bytes = size * sizeof(T);
  for (; chunk_ < count(chunks_) && used_ + bytes > count(chunks_[chunk_]); ++chunk_) used_ = 0;
  if (chunk_ == count(chunks_)) chunks_.emplace_back(std::max(4 * bytes, kChunkBytes));
  used_ += bytes;
  return reinterpret_cast<T*>(chunks_[chunk_].data() + used_ - bytes);
}

NarrowColumn WeightedColumns::append_dense(const double* values) {
  auto* rounded = allocate<std::int16_t>(padded_rows());
  std::fill(rounded + rows_, rounded + padded_rows(), 0);
  simd_.multiply(values, exact_roots_.data(), values_.data(), rows_);
  const auto step = static_cast<float>(simd_.round_to_shorts(values_.data(), rounded, rows_));
  const auto square = static_cast<float>(simd_.dot(values_.data(), values_.data(), rows_));
  NarrowColumn column{rounded, -1, step, 0, 0, square};
  column.total = simd_.dot_stored(column, roots_.data(), padded_rows());
  return column;
}

NarrowColumn WeightedColumns::append_sparse(const DesignColumn& column) {
  const SparseColumn& stored = column.stored;
  const Index size = (stored.size + kEntryRun - 1) / kEntryRun * kEntryRun;
  auto* entries = allocate<NarrowEntry>(size);
  double total = 0, square = 0;
  for (Index k = 0; k < stored.size; ++k) {
    const double root = roots_[stored.rows[k]], value = stored.values[k] * column.scale * root;
    entries[k] = {static_cast<std::int32_t>(stored.rows[k]), static_cast<float>(value)};
    total += value * root;
    square += value * value;
  }
  // The padding goes to rows that differ, lest each addition wait for the last.
  for (Index k = stored.size; k < size; ++k)
    entries[k] = {(entries[k - 1].row + 1) % static_cast<std::int32_t>(rows_), 0};
  const double shift = column.shift * column.scale;
  return {entries,
          static_cast<std::int32_t>(size),
          1,
          static_cast<float>(shift),
          static_cast<float>(total - shift * weight_),
          static_cast<float>(std::max(square + shift * (shift * weight_ - 2 * total), 0.0))};
}

NarrowColumn WeightedColumns::append(const DesignColumn& column) {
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

double WeightedColumns::dot(const NarrowColumn& column, const Floats& stored, double shift,
                            double total) const {
  return simd_.dot_stored(column, stored.data(), padded_rows()) -
         shift * (column.total + column.shift * weight_) - column.shift * total;
}

Matrix WeightedColumns::gram(const std::vector<NarrowColumn>& columns) {
  Matrix result(count(columns), count(columns));
  for (Index j = 0; j < count(columns); ++j) {
    const NarrowColumn& column = columns[j];
    simd_.add_stored(1, column, scratch_.data(), padded_rows());
    for (Index i = 0; i <= j; ++i) {
      result(i, j) = result(j, i) = dot(columns[i], scratch_, column.shift, column.total);
    }
    if (column.size < 0) {
      std::fill(scratch_.begin(), scratch_.end(), 0.0f);
    } else {
      simd_.add_stored(-1, column, scratch_.data(), padded_rows());  // skips the other rows
    }
  }
  return result;
}

Vector WeightedColumns::gram_product(const std::vector<NarrowColumn>& columns,
                                     const Vector& v) const {
  Floats stored(roots_.size());
  double shift = 0, total = 0;
  for (Index i = 0; i < v.size(); ++i) {
    simd_.add_stored(static_cast<float>(v[i]), columns[i], stored.data(), padded_rows());
    shift += v[i] * columns[i].shift;
    total += v[i] * columns[i].total;
  }
  return Vector::NullaryExpr(v.size(),
                             [&](Index i) { return dot(columns[i], stored, shift, total); });
}

}  // namespace mvb

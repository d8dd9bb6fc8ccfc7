#include "loss/loss.hpp"

#include "design/dense_design.hpp"

namespace mvb {
namespace {

constexpr Index kMostCachedColumns = 256;

// The distinct design columns of a set, whose members become positions among them.
Indices distinct_columns(Indices& set, Index columns) {
  DistinctIndices distinct(columns);
  for (Index i : set) distinct.add(i % columns);
  const Indices used = distinct.finish();
  for (Index& i : set) i = distinct.position(i % columns);
  return used;
}

}  // namespace

Border Loss::border(const Vector& beta, const Indices& inside, const Indices& candidates) const {
  Evaluation at = evaluate(beta, Request::second_order(candidates));
  return {std::move(at.gradient), at.hessian.diagonal(),
          gather(at.hessian, positions_in(candidates, inside), all_indices(count(candidates)))};
}

Matrix Loss::column_gram(const Indices& left, const Indices& right) const {
  Matrix block(count(left), count(right));
  for (Index j = 0; j < count(right); ++j) {
    for (Index i = 0; i < count(left); ++i) block(i, j) = left[i] == right[j];
  }
  return block;
}

Matrix Loss::column_products(const Indices& left, const Indices& right) const {
  if (!whole_gram_ && columns_ <= kMostCachedColumns) {
    whole_gram_ = column_gram(all_indices(columns_), all_indices(columns_));
  }
  if (terms_ == 1)
    return whole_gram_ ? gather(*whole_gram_, left, right) : column_gram(left, right);
  Indices rows = left, cols = right;
  const Indices a = distinct_columns(rows, columns_), b = distinct_columns(cols, columns_);
  return gather(whole_gram_ ? gather(*whole_gram_, a, b) : column_gram(a, b), rows, cols);
}

Matrix Loss::gram(const Indices& left, const Indices& right) const {
  Matrix block = column_products(left, right);
  if (terms_ == 1) return block;
  for (Index j = 0; j < count(right); ++j) {
    const Index first = right[j] / columns_ * columns_;
    for (Index i = 0; i < count(left); ++i) {
      if (left[i] < first || left[i] >= first + columns_) block(i, j) = 0;
    }
  }
  return block;
}

}  // namespace mvb

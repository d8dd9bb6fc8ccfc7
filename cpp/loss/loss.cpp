#include "loss/loss.hpp"

#include <stdexcept>

namespace mvb {
namespace {

constexpr Index kMostCachedColumns = 256;

}  // namespace

Matrix Loss::column_gram(const Indices&, const Indices&) const {
  throw std::logic_error("this loss has no design");
}

Matrix Loss::gram(const Indices& left, const Indices& right) const {
  const auto columns_of = [&](Indices set) {
    for (Index& i : set) i %= columns_;
    return set;
  };
  if (!whole_gram_ && columns_ <= kMostCachedColumns) {
    whole_gram_ = column_gram(all_indices(columns_), all_indices(columns_));
  }
  Matrix block = whole_gram_ ? gather(*whole_gram_, columns_of(left), columns_of(right))
                             : column_gram(columns_of(left), columns_of(right));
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

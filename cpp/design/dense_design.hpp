#pragma once

#include "design/source.hpp"
#include "design/two_valued.hpp"
#include "linalg/panel.hpp"

namespace mvb {

// The columns (x - shift) * scale, after a constant column if asked for, served in row blocks.
// It keeps a transformed copy only of a small matrix that will be read again.
class DenseDesign {
 public:
  DenseDesign(std::shared_ptr<const Source> x, Vector shift, Vector scale, bool constant,
              bool reused);

  Index rows() const { return x_->rows(); }
  Index cols() const { return x_->cols() + constant_; }
  const std::optional<TwoValued>& two_valued() const { return two_valued_; }
  // The rows per block that let `width` columns share the level-2 cache.
  static Index block_height(Index width);

  // One thread's window on a fixed, ascending list of columns.
  class Reader {
   public:
    Reader(const DenseDesign& design, const Indices& columns, Index height);
    // Pointers to the block's part of each listed column, valid until the next call.
    const Columns& read(const RowBlock& rows);

   private:
    const DenseDesign& design_;
    Indices columns_, sources_;
    Panel buffer_;
    std::vector<double*> targets_;
    Columns pointers_;
  };

  // Weighted sums of products of two lists of columns, each in any order.
  Matrix gram(const Indices& left, const Indices& right, const double* weights) const;

 private:
  std::shared_ptr<const Source> x_;
  Vector shift_, scale_;
  bool constant_, cached_;
  Panel cache_;
  std::optional<TwoValued> two_valued_;
};

// The distinct values of a list in ascending order, and where each value is found among them.
class DistinctIndices {
 public:
  explicit DistinctIndices(Index bound) : position_(bound, kAbsent) {}

  void add(Index value) { position_[value] = 0; }
  // Call once, after the last `add`.
  Indices finish();
  Index position(Index value) const { return position_[value]; }

 private:
  static constexpr Index kAbsent = -1;
  Indices position_;
};

}  // namespace mvb

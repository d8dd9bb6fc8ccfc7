#include "design/dense_design.hpp"

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr Index kMostCachedDoubles = 4 << 20;

}  // namespace

DenseDesign::DenseDesign(std::shared_ptr<const Source> x, Vector shift, Vector scale, bool constant,
                         bool reused)
    : x_(std::move(x)),
      shift_(std::move(shift)),
      scale_(std::move(scale)),
      constant_(constant),
      cached_(reused && rows() * cols() <= kMostCachedDoubles) {
  if (cached_) {
    cache_ = Panel(rows(), cols());
    if (constant_) std::fill_n(cache_.col(0), rows(), 1.0);
    x_->read({0, rows()}, all_indices(x_->cols()), shift_.data(), scale_.data(),
             cache_.cols(constant_, x_->cols()).data());
  }
  if (reused) two_valued_ = TwoValued::of(*this);
}

Index DenseDesign::block_height(Index width) { return width <= 128 ? 512 : 256; }

DenseDesign::Reader::Reader(const DenseDesign& design, const Indices& columns, Index height)
    : design_(design), columns_(columns), pointers_(columns.size()) {
  if (design.cached_) return;
  buffer_ = Panel(height, count(columns));
  for (Index j = 0; j < count(columns); ++j) {
    pointers_[j] = buffer_.col(j);
    if (design.constant_ && columns[j] == 0) {
      std::fill_n(buffer_.col(j), height, 1.0);
    } else {
      sources_.push_back(columns[j] - design.constant_);
      targets_.push_back(buffer_.col(j));
    }
  }
}

const Columns& DenseDesign::Reader::read(const RowBlock& rows) {
  if (design_.cached_) {
    eigen_assert(!rows.listed);
    for (Index j = 0; j < count(columns_); ++j) {
      pointers_[j] = design_.cache_.col(columns_[j]) + rows.first;
    }
  } else {
    design_.x_->read(rows, sources_, design_.shift_.data(), design_.scale_.data(), targets_.data());
  }
  return pointers_;
}

Matrix DenseDesign::gram(const Indices& left, const Indices& right, const double* weights) const {
  DistinctIndices distinct(cols());
  for (Index j : left) distinct.add(j);
  for (Index j : right) distinct.add(j);
  const Indices used = distinct.finish();
  const bool symmetric = left == right;
  const RowBlocks blocks{rows(), block_height(count(used))};

  struct State {
    Reader reader;
    Panel weighted;
    Columns left;
    Matrix sums;
  };
  Matrix total = Matrix::Zero(count(left), count(right));
  reduce_in_stripes(
      blocks.size(), 1.0 * blocks.height * total.size(),
      [&] {
        return State{Reader(*this, used, blocks.height), Panel(blocks.height, count(right)),
                     Columns(left.size()), Matrix::Zero(count(left), count(right))};
      },
      [&](State& state, Index b) {
        const RowBlock block = blocks[b];
        const Columns& columns = state.reader.read(block);
        const std::vector<double*> weighted = state.weighted.cols(0, count(right));
        for (Index i = 0; i < count(left); ++i) state.left[i] = columns[distinct.position(left[i])];
        for (Index j = 0; j < count(right); ++j) {
          kernels().multiply(columns[distinct.position(right[j])], weights + block.first,
                             weighted[j], block.size);
        }
        kernels().cross(state.left.data(), count(left), weighted.data(), count(right), block.size,
                        state.sums.data(), count(left), symmetric ? 0 : kWholeProduct);
      },
      [&](State& state) {
        total += state.sums;
        state.sums.setZero();
      });
  if (symmetric) mirror_upper(total);
  return total;
}

Indices DistinctIndices::finish() {
  const Indices values =
      indices_where(count(position_), [&](Index i) { return position_[i] != kAbsent; });
  for (Index i = 0; i < count(values); ++i) position_[values[i]] = i;
  return values;
}

}  // namespace mvb

#include "design/cross_products.hpp"

#include <cmath>

#include "linalg/threads.hpp"

namespace mvb {

Matrix column_sums(const DenseDesign& design, const double* weights) {
  const Index p = design.cols();
  // Short blocks keep the window on a very wide matrix small.
  const RowBlocks blocks{design.rows(), p > 1024 ? 32 : DenseDesign::block_height(p)};
  const Vector ones = Vector::Ones(blocks.height);
  struct State {
    DenseDesign::Reader reader;
    Vector weighted;
    Matrix sums;
  };
  Matrix total = Matrix::Zero(p, 2);
  reduce_in_stripes(
      blocks.size(), 8.0 * blocks.height * p,
      [&] { return State{{design, all_indices(p), blocks.height}, ones, Matrix::Zero(p, 2)}; },
      [&](State& state, Index b) {
        const RowBlock block = blocks[b];
        const Columns& columns = state.reader.read(block);
        const double* w = weights ? weights + block.first : ones.data();
        for (Index j = 0; j < p; ++j) {
          kernels().multiply(columns[j], w, state.weighted.data(), block.size);
          state.sums(j, 0) += kernels().dot(columns[j], w, block.size);
          state.sums(j, 1) += kernels().dot(columns[j], state.weighted.data(), block.size);
        }
      },
      [&](State& state) {
        total += state.sums;
        state.sums.setZero();
      });
  return total;
}

void for_each_fold_block(const RowBlock& span, const std::int32_t* folds, Index fold_count,
                         Index height, const std::function<void(Index, const RowBlock&)>& visit) {
  if (!folds) return visit(0, span);
  std::vector<Indices> members(fold_count);
  for (Index i = span.first; i < span.first + span.size; ++i) members[folds[i]].push_back(i);
  for (Index fold = 0; fold < fold_count; ++fold) {
    const RowBlocks blocks{count(members[fold]), height};
    for (Index b = 0; b < blocks.size(); ++b) {
      visit(fold, {0, blocks[b].size, members[fold].data() + blocks[b].first});
    }
  }
}

std::vector<Matrix> cross_products(const DenseDesign& design, const double* y,
                                   const double* weights, const std::int32_t* folds,
                                   Index fold_count) {
  const Index width = design.cols() + 1, height = DenseDesign::block_height(width);
  // With folds, a span holds a little under one block of each.
  const RowBlocks spans{design.rows(), folds ? height * fold_count * 7 / 8 : height};
  struct State {
    DenseDesign::Reader reader;
    Panel response, weighted;
    std::vector<Matrix> sums;
  };
  std::vector<Matrix> total(fold_count, Matrix::Zero(width, width));

  const auto add_block = [&](State& state, Index fold, const RowBlock& block) {
    Columns columns = state.reader.read(block);
    double *response = state.response.col(0), *root = state.response.col(1);
    for (Index i = 0; i < block.size; ++i) response[i] = y[row_of(block, i)];
    columns.push_back(response);
    if (weights) {
      for (Index i = 0; i < block.size; ++i) root[i] = std::sqrt(weights[row_of(block, i)]);
      for (Index j = 0; j < width; ++j) {
        kernels().multiply(columns[j], root, state.weighted.col(j), block.size);
        columns[j] = state.weighted.col(j);
      }
    }
    kernels().cross(columns.data(), width, columns.data(), width, block.size,
                    state.sums[fold].data(), width, 0);
  };
  // Merging costs about as much as a few dozen rows, so stripes are kept long.
  reduce_in_stripes(
      spans.size(), std::min(0.5 * spans.height * width * width, 1e5),
      [&] {
        return State{{design, all_indices(design.cols()), height},
                     Panel(height, 2),
                     Panel(height, weights ? width : 0),
                     std::vector<Matrix>(fold_count, Matrix::Zero(width, width))};
      },
      [&](State& state, Index s) {
        for_each_fold_block(
            spans[s], folds, fold_count, height,
            [&](Index fold, const RowBlock& rows) { add_block(state, fold, rows); });
      },
      [&](State& state) {
        for (Index fold = 0; fold < fold_count; ++fold) {
          total[fold] += state.sums[fold];
          state.sums[fold].setZero();
        }
      });
  for (Matrix& sums : total) mirror_upper(sums);
  return total;
}

}  // namespace mvb

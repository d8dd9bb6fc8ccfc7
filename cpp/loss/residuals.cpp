#include "loss/residuals.hpp"

#include "distribution/cell_table.hpp"
#include "linalg/threads.hpp"

namespace mvb {

Matrix residuals(const Family& family, const Indices& terms, const Matrix& link,
                 const Vector& weights) {
  const Index height = std::min<Index>(256, CellTable::block_height(family.width(terms, {})));
  const RowBlocks blocks{link.rows(), std::min(height, link.rows())};
  struct State {
    std::unique_ptr<FamilyBlock> family;
    Panel column;
  };
  Matrix result(link.rows(), link.cols());
  reduce_in_stripes(
      blocks.size(), 10.0 * family.work(terms) * blocks.height,
      [&] { return State{family.block(terms, {}, blocks.height), Panel(blocks.height, 1)}; },
      [&](State& state, Index b) {
        const RowBlock rows = blocks[b];
        state.family->reset(rows, weights.data() + rows.first);
        for (Index t = 0; t < count(terms); ++t) {
          std::copy_n(&link(rows.first, t), rows.size, state.family->parameter(terms[t]));
        }
        state.family->evaluate();
        for (Index t = 0; t < count(terms); ++t) {
          state.family->residual(terms[t], state.column.col(0));
          std::copy_n(state.column.col(0), rows.size, &result(rows.first, t));
        }
      },
      [](State&) {});
  return result;
}

}  // namespace mvb

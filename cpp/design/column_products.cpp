#include "design/column_products.hpp"

#include "linalg/threads.hpp"

namespace mvb {

Matrix column_products(const DenseDesign& design, const Matrix& values, Index squared) {
  constexpr Index kTile = 256;  // squared, it fits the level-2 cache
  const RowBlocks tiles{design.cols(), kTile}, blocks{design.rows(), kTile};
  const Index plain = values.cols();
  Matrix out = Matrix::Zero(design.cols(), plain + squared);
  const auto visit = [&](Panel& squares, Index t) {
    Indices own = all_indices(tiles[t].size);
    for (Index& j : own) j += tiles[t].first;
    DenseDesign::Reader reader(design, own, kTile);
    const std::vector<double*> square = squares.cols(0, count(own));
    Columns part(plain);
    for (Index b = 0; b < blocks.size(); ++b) {
      const Columns& x = reader.read(blocks[b]);
      const Index height = blocks[b].size;
      for (Index v = 0; v < plain; ++v) part[v] = &values(blocks[b].first, v);
      kernels().cross(x.data(), count(x), part.data(), plain, height, &out(own[0], 0), out.rows(),
                      kWholeProduct);
      if (squared == 0) continue;
      for (Index j = 0; j < count(x); ++j) kernels().multiply(x[j], x[j], square[j], height);
      kernels().cross(square.data(), count(x), &part[plain - squared], squared, height,
                      &out(own[0], plain), out.rows(), kWholeProduct);
    }
  };
  reduce_in_stripes(
      tiles.size(), 1.0 * kTile * design.rows() * out.cols(), [&] { return Panel(kTile, kTile); },
      visit, [](Panel&) {});
  return out;
}

}  // namespace mvb

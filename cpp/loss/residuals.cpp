#include "loss/residuals.hpp"

#include <set>
#include <utility>

#include "distribution/cell_table.hpp"
#include "linalg/threads.hpp"

namespace mvb {

Evaluation differentiate_rows(const Family& family, const LinkTable& link, const double* weights,
                              double share, const Request& request, const Indices& terms,
                              const TermPairs& pairs, Matrix& by_row) {
  std::set<Index> paired;
  for (const auto& [a, b] : pairs) paired.insert({a, b});
  const Pairing pairing{{paired.begin(), paired.end()}};
  const Index height = CellTable::block_height(family.width(link.terms, pairing));
  const RowBlocks blocks{link.values.rows(), std::min<Index>({256, height, link.values.rows()})};
  const Index products = request.response_terms ? count(*request.response_terms) : 0;
  struct State {
    std::unique_ptr<FamilyBlock> block;
    Panel column;
    Evaluation sums;
  };
  Evaluation total{0, {}, {}, 0, Matrix::Zero(products, products)};
  const Evaluation zeros = total;
  by_row.resize(link.values.rows(), count(terms) + count(pairs));
  reduce_in_stripes(
      blocks.size(), 10.0 * (family.work(link.terms) + by_row.cols()) * blocks.height,
      [&] {
        return State{family.block(link.terms, pairing, blocks.height), {blocks.height, 1}, zeros};
      },
      [&](State& state, Index b) {
        const RowBlock rows = blocks[b];
        FamilyBlock& block = *state.block;
        block.reset(rows, weights + rows.first);
        for (Index t = 0; t < count(link.terms); ++t) {
          std::copy_n(&link.values(rows.first, t), rows.size, block.parameter(link.terms[t]));
        }
        state.sums.value += block.evaluate();
        double* column = state.column.col(0);
        for (Index j = 0, k = -count(terms); j < by_row.cols(); ++j, ++k) {
          k < 0 ? block.residual(terms[j], column)
                : block.covariance(pairs[k].first, pairs[k].second, column);
          by_row.col(j).segment(rows.first, rows.size) = share * Vector::Map(column, rows.size);
        }
        for (Index t = 0; request.response_product && t < family.terms(); ++t) {
          state.sums.response_product += block.response_product(t);
        }
        if (products)
          block.add_response_products(*request.response_terms, state.sums.response_products);
      },
      [&](State& state) {
        const Evaluation part = std::exchange(state.sums, zeros);
        total.value += share * part.value;
        total.response_product += share * part.response_product;
        total.response_products += share * part.response_products;
      });
  return total;
}

}  // namespace mvb

#include "distribution/prediction.hpp"

#include "distribution/cell_table.hpp"
#include "linalg/threads.hpp"

namespace mvb {

void Prediction::for_each_block(
    const std::function<void(const RowBlock&, double*, Index)>& visit) const {
  const RowBlocks blocks{link_.rows, std::min<Index>(256, CellTable::block_height(cells()))};
  reduce_in_stripes(
      blocks.size(), 40.0 * cells() * blocks.height,
      [&] { return Panel((cells() + 1) * blocks.height, 1); },
      [&](Panel& storage, Index b) {
        const RowBlock rows = blocks[b];
        const Index length = padded(rows.size);
        double* table = storage.col(0);
        std::fill_n(table, (cells() + 1) * length, 0.0);
        for (Index t = 0; t < count(terms_); ++t) {
          const double* f = link_.data + t * link_.col_stride + rows.first * link_.row_stride;
          for (Index i = 0; i < rows.size; ++i) {
            table[terms_[t] * length + i] = f[i * link_.row_stride];
          }
        }
        kernels().subset_sums(table, outcomes_, length);
        // Conditioning before the exponential stays exact when the condition is very unlikely.
        for (Mask cell = 0; known_ && cell < cells(); ++cell) {
          for (Index i = 0; i < rows.size; ++i) {
            const Index row = rows.first + i;
            if ((cell & known_[row]) != values_[row]) table[cell * length + i] = -1e300;
          }
        }
        kernels().softmax(table, cells(), length, table + cells() * length);
        visit(rows, table, length);
      },
      [](Panel&) {});
}

void Prediction::joint(double* out) const {
  for_each_block([&](const RowBlock& rows, double* table, Index length) {
    for (Index i = 0; i < rows.size; ++i) {
      double* row = out + (rows.first + i) * cells();
      for (Index cell = 0; cell < cells(); ++cell) row[cell] = table[cell * length + i];
    }
  });
}

void Prediction::moments(const Masks& sets, double* out) const {
  for_each_block([&](const RowBlock& rows, double* table, Index length) {
    kernels().superset_sums(table, outcomes_, length);
    for (Index i = 0; i < rows.size; ++i) {
      double* row = out + (rows.first + i) * count(sets);
      // Dividing by the total as summed keeps a certain outcome at exactly one.
      for (Index s = 0; s < count(sets); ++s) row[s] = table[sets[s] * length + i] / table[i];
    }
  });
}

void Prediction::most_probable(Mask* out) const {
  for_each_block([&](const RowBlock& rows, double* table, Index length) {
    for (Index i = 0; i < rows.size; ++i) {
      Mask best = 0;
      for (Mask cell = 1; cell < cells(); ++cell) {
        if (table[cell * length + i] > table[best * length + i]) best = cell;
      }
      out[rows.first + i] = best;
    }
  });
}

void Prediction::sample(const double* uniforms, Mask* out) const {
  for_each_block([&](const RowBlock& rows, double* table, Index length) {
    for (Index i = 0; i < rows.size; ++i) {
      double left = uniforms[rows.first + i];
      for (Mask cell = 0; cell < cells() && left >= 0; ++cell) {
        if (table[cell * length + i] > 0) out[rows.first + i] = cell;
        left -= table[cell * length + i];
      }
    }
  });
}

}  // namespace mvb

#pragma once

#include "design/dense_design.hpp"

namespace mvb {

// One pass over the rows each. Null `weights` mean that every row counts once.

// The weighted sum (first column) and sum of squares (second) of each column of the design.
Matrix column_sums(const DenseDesign& design, const double* weights);

// Z'WZ for Z = [design, y], one matrix for each fold. Null `folds` put all rows in fold 0.
std::vector<Matrix> cross_products(const DenseDesign& design, const double* y,
                                   const double* weights, const std::int32_t* folds,
                                   Index fold_count);

// Calls visit(fold, rows) so as to cover `span` once, with at most `height` rows of one fold each.
void for_each_fold_block(const RowBlock& span, const std::int32_t* folds, Index fold_count,
                         Index height, const std::function<void(Index, const RowBlock&)>& visit);

inline Index row_of(const RowBlock& rows, Index i) {
  return rows.listed ? rows.listed[i] : rows.first + i;
}

}  // namespace mvb

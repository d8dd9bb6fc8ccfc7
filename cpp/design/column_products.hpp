#pragma once

#include "design/dense_design.hpp"

namespace mvb {

// The product of each column with each of `values`, and then that of its square with the last
// `squared` of them. Threads share the columns, of which there may be very many.
Matrix column_products(const DenseDesign& design, const Matrix& values, Index squared);

}  // namespace mvb

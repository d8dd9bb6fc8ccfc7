// Compiled once per instruction set; the build sets MVB_KERNEL_TABLE and MVB_KERNEL_NAME.

#include "linalg/simd/enumeration.hpp"
#include "linalg/simd/lookup.hpp"
#include "linalg/simd/narrow.hpp"
#include "linalg/simd/pack.hpp"
#include "linalg/simd/products.hpp"
#include "linalg/simd/tables.hpp"

namespace mvb {

extern const NarrowKernels MVB_KERNEL_TABLE;
const NarrowKernels MVB_KERNEL_TABLE = {
    {MVB_KERNEL_NAME, cross, combine, sum_selected, pack, dot, add_scaled, multiply, rotate,
     lattice_sums<true>, lattice_sums<false>, softmax, logistic, enumerate, subtract_observed,
     residual, covariance},
    dot_narrow<float>,
    add_scaled_narrow<float>,
    add_scaled_narrow<std::int16_t>,
    round_to_shorts,
    dot_narrow<std::int16_t>};

}  // namespace mvb

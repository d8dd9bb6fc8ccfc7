// Compiled once per instruction set; the build names the tables and the set.

#include "linalg/simd/enumeration.hpp"
#include "linalg/simd/genotypes.hpp"
#include "linalg/simd/lookup.hpp"
#include "linalg/simd/narrow.hpp"
#include "linalg/simd/pack.hpp"
#include "linalg/simd/products.hpp"
#include "linalg/simd/tables.hpp"

namespace mvb {

extern const SweepKernels MVB_SWEEP_TABLE;
extern const NarrowKernels MVB_KERNEL_TABLE;
const NarrowKernels MVB_KERNEL_TABLE = {
    {MVB_KERNEL_NAME, cross, combine, sum_selected, pack, dot, add_scaled, multiply, rotate,
     lattice_sums<true>, lattice_sums<false>, softmax, logistic, enumerate, subtract_observed,
     residual, covariance},
    pack,
    pack,
    pack,
    round_to_shorts,
    dot_stored<1>,
    add_stored<1>,
    cross_shorts,
    add_tiles<double>,
    add_tiles<float>,
    count_codes,
    &MVB_SWEEP_TABLE};

}  // namespace mvb

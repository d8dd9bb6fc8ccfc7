// Compiled once per instruction set, as linalg/simd/table.cpp is; the build sets MVB_SWEEP_TABLE.

#include "solver/simd/extrapolation.hpp"
#include "solver/simd/sweep.hpp"

namespace mvb {

extern const SweepKernels MVB_SWEEP_TABLE;
const SweepKernels MVB_SWEEP_TABLE = {{sweep<1>, extrapolate<1>},
                                      {sweep<kAbreast>, extrapolate<kAbreast>}};

}  // namespace mvb

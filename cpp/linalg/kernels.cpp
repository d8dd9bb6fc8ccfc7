#include "linalg/kernels.hpp"

#include <atomic>
#include <vector>

#include "linalg/machine.hpp"
#include "linalg/narrow_kernels.hpp"

namespace mvb {

extern const NarrowKernels kernels_portable;
#ifdef MVB_X86_KERNELS
extern const NarrowKernels kernels_avx2;
extern const NarrowKernels kernels_avx512;
#endif
#ifdef MVB_NEON_KERNELS
extern const NarrowKernels kernels_neon;
#endif

namespace {

std::vector<const Kernels*> detect() {
  std::vector<const Kernels*> tables;
#ifdef MVB_X86_KERNELS
  if (runs_avx512()) tables.push_back(&kernels_avx512);
  if (runs_avx2()) tables.push_back(&kernels_avx2);
#endif
#ifdef MVB_NEON_KERNELS
  tables.push_back(&kernels_neon);
#endif
  tables.push_back(&kernels_portable);
  return tables;
}

const std::vector<const Kernels*> supported = detect();
std::atomic<const Kernels*> selected{supported.front()};

}  // namespace

const Kernels& kernels() { return *selected.load(std::memory_order_relaxed); }

const NarrowKernels& narrow_kernels() { return static_cast<const NarrowKernels&>(kernels()); }

const Kernels* supported_kernels(int i) {
  return i < static_cast<int>(supported.size()) ? supported[i] : nullptr;
}

void select_kernels(const Kernels& table) { selected = &table; }

}  // namespace mvb

#include "linalg/kernels.hpp"

#include <atomic>
#include <vector>

namespace mvb {

extern const Kernels kernels_portable;
#ifdef MVB_X86_KERNELS
extern const Kernels kernels_avx2;
extern const Kernels kernels_avx512;
#endif

namespace {

std::vector<const Kernels*> detect() {
  std::vector<const Kernels*> tables;
#ifdef MVB_X86_KERNELS
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    tables.push_back(&kernels_avx512);
  }
  if (avx2) tables.push_back(&kernels_avx2);
#endif
  tables.push_back(&kernels_portable);
  return tables;
}

const std::vector<const Kernels*> supported = detect();
std::atomic<const Kernels*> selected{supported.front()};

}  // namespace

const Kernels& kernels() { return *selected.load(std::memory_order_relaxed); }

const Kernels* supported_kernels(int i) {
  return i < static_cast<int>(supported.size()) ? supported[i] : nullptr;
}

void select_kernels(const Kernels& table) { selected = &table; }

}  // namespace mvb

#include "linalg/machine.hpp"

#include <limits>

#ifdef _WIN32
#include <windows.h>
#else
#include <unistd.h>
#endif

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace mvb {

double physical_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  if (GlobalMemoryStatusEx(&status)) return static_cast<double>(status.ullTotalPhys);
#else
  const double pages = sysconf(_SC_PHYS_PAGES), page_size = sysconf(_SC_PAGESIZE);
  if (pages > 0 && page_size > 0) return pages * page_size;
#endif
  return std::numeric_limits<double>::infinity();
}

#ifdef __x86_64__
namespace {

// Asks the processor itself: __builtin_cpu_supports needs a library that Clang does not link on
// Windows. The system must save the `registers` too, when it switches threads.
bool has_features(unsigned extended, unsigned registers) {
  constexpr unsigned kBasic = bit_OSXSAVE | bit_AVX | bit_FMA;
  unsigned a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || (c & kBasic) != kBasic) return false;
  __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if ((a & registers) != registers) return false;
  return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & extended) == extended;
}

constexpr unsigned kYmmRegisters = 0x06, kZmmRegisters = 0xe6;

}  // namespace

bool runs_avx2() { return has_features(bit_AVX2, kYmmRegisters); }

bool runs_avx512() {
  return has_features(bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512VL, kZmmRegisters);
}
#endif

}  // namespace mvb

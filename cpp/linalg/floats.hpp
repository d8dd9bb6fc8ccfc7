#pragma once

#include <new>
#include <vector>

#include "linalg/narrow_kernels.hpp"
#include "linalg/types.hpp"

namespace mvb {

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  CacheLineAllocator() = default;
  template <class Other>
  CacheLineAllocator(const CacheLineAllocator<Other>&) {}

  T* allocate(std::size_t size) { return static_cast<T*>(::operator new(size * sizeof(T), kLine)); }
  void deallocate(T* data, std::size_t) { ::operator delete(data, kLine); }
  bool operator==(const CacheLineAllocator&) const { return true; }
  bool operator!=(const CacheLineAllocator&) const { return false; }
};

// Padded with zeros to a length that the kernels take.
using Floats = std::vector<float, CacheLineAllocator<float>>;
using Shorts = std::vector<std::int16_t, CacheLineAllocator<std::int16_t>>;

inline Index padded_floats(Index length) {
  return (length + kWidestFloats - 1) / kWidestFloats * kWidestFloats;
}

}  // namespace mvb

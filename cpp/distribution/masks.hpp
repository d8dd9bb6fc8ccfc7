#pragma once

#include "linalg/types.hpp"

namespace mvb {

inline int size_of(Mask set) { return __builtin_popcount(set); }
inline bool contains(Mask set, Mask part) { return (part & ~set) == 0; }
inline Mask last_of(Mask set) { return 1 << (31 - __builtin_clz(set)); }

// A set's share of the `members`, numbered among them.
inline Mask among(Mask set, Mask members) {
  // The leading members keep their bits; later ones close ranks.
  const Mask leading = members & ~(members + 1);
  Mask cell = set & leading, bit = leading + 1;
  for (Mask rest = members ^ leading; rest != 0; rest &= rest - 1, bit <<= 1) {
    if (set & rest & -rest) cell |= bit;
  }
  return cell;
}

}  // namespace mvb

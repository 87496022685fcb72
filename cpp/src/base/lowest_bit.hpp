#pragma once

#include <cstdint>

namespace photonsync {

/// The place of the lowest bit that is set.
inline int lowest_bit(std::uint64_t mask) {
#ifdef __GNUC__
  return __builtin_ctzll(mask);
#else
  int place = 0;
  for (; (mask & 1) == 0; mask >>= 1) ++place;
  return place;
#endif
}

}  // namespace photonsync

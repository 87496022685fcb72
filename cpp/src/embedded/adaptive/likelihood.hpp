// The Poisson likelihood of a slot: ln P(off) / P(on) = (on - off) - count * ln(on / off).
#pragma once

#include "embedded/adaptive/settings.hpp"

namespace photonsync::embedded {

/// The mean photons in an on slot and in an off slot, in 64ths.
struct Levels {
  int32_t on;
  int32_t off;
};

/// The level of `slots` slots that hold `photons` in all.
inline int32_t mean_level(int32_t photons, uint32_t slots) {
  const uint32_t kept = lesser(static_cast<uint32_t>(greater(photons, 0)), max_slot_count * slots);
  return static_cast<int32_t>(64 * kept / slots);
}

struct Likelihood {
  int32_t signal;  ///< on - off, in 64ths
  int32_t weight;  ///< ln(on / off), in 4096ths

  /// In 65536ths, for a count in 16ths.
  int32_t log_ratio(int32_t count) const { return 1024 * signal - count * weight; }
};

PHOTONSYNC_ONE_COPY inline Likelihood likelihood_of(Levels levels) {
  // A clock that is 1/64 of a slot off puts this much light in an off slot, however dark the link.
  const int32_t off = greater(levels.off, greater(levels.on / 64, 1));
  const int32_t on = greater(levels.on, off);

  // Multiplies `off` up to `on` by the factors 1 + 2^-k, whose logarithms these are.
  static constexpr int16_t logarithms[] = {2839, 1661, 914, 482, 248, 126, 64, 32, 16, 8, 4, 2, 1};
  int32_t weight = 0;
  int32_t reached = 256 * off;
  for (int shift = 0; shift <= 12;) {
    const int32_t tried = reached + (reached >> shift);
    const bool fits = tried <= 256 * on;
    if (fits) {
      reached = tried;
      weight += logarithms[shift];
    }
    if (!fits || shift > 0) ++shift;
  }
  return {on - off, weight};
}

/// A log-likelihood ratio in 65536ths, rounded to a soft bit.
constexpr int32_t soft_bit(int32_t log_ratio) { return within((log_ratio + 4096) >> 13, 127); }

}  // namespace photonsync::embedded

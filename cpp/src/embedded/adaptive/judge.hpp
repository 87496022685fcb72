// Compares the preamble with what else can pass the gate: idle 1010..., wholly or in part.
#pragma once

#include "embedded/adaptive/likelihood.hpp"

namespace photonsync::embedded {

/// ln of how much likelier a slot's count is for a known bit than for a random one, given the soft
/// bit's `support` for that bit. It is ln(2 / (1 + e^-support)), as three straight lines.
constexpr int32_t over_random(int32_t support) {
  constexpr int32_t ln_2 = 5;
  return lesser(lesser(support + ln_2, support >> 1), ln_2);
}

/// Whether the preamble explains these counts of its slots better than three rivals: unbroken idle,
/// by the idle margin; one run of idle amid random slots; and itself with a stretch of random
/// slots.
inline bool fits_preamble(const Settings& settings, const uint16_t* counts, Levels levels) {
  constexpr int32_t nat = PHOTONSYNC_EMBEDDED_SOFT_SCALE;
  // Any slot may be an outlier, with a chance of e^-6.
  constexpr int32_t surest = 6 * nat;
  // A stretch of a true frame that begins at a given slot falls this low with a chance of e^-12.
  constexpr int32_t worst_stretch = 12 * nat;

  const Likelihood likelihood = likelihood_of(levels);
  int32_t evidence = 0;           // for the preamble, over random slots
  int32_t deficit = 0;            // of its worst stretch that ends here
  int32_t over_idle[2] = {0, 0};  // for the preamble, over idle of each phase
  int32_t idle_run[2] = {0, 0};   // for the best run of idle that ends here, over random slots
  int32_t best_run = 0;
  for (uint32_t slot = 0; slot < settings.length; ++slot) {
    const bool on = is_on(settings.bits, slot);
    const int32_t soft = within(soft_bit(likelihood.log_ratio(16 * counts[slot])), surest);
    const int32_t support = on ? -soft : soft;
    evidence += over_random(support);
    deficit = greater(0, deficit - over_random(support));
    if (deficit > worst_stretch) return false;

    const uint32_t differing = (slot + (on ? 1 : 0)) % 2;  // the phase that has the other bit here
    over_idle[differing] += support;
    idle_run[differing] = greater(0, idle_run[differing] + over_random(-support));
    idle_run[1 - differing] = greater(0, idle_run[1 - differing] + over_random(support));
    best_run = greater(best_run, greater(idle_run[0], idle_run[1]));
  }
  return evidence >= best_run &&
         lesser(over_idle[0], over_idle[1]) >= static_cast<int32_t>(settings.idle_margin);
}

}  // namespace photonsync::embedded

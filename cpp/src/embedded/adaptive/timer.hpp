// Times a preamble to the chip, by the paper's peak rule, within half a slot of the gate's window.
#pragma once

#include "embedded/adaptive/history.hpp"
#include "embedded/adaptive/settings.hpp"
#include "photonsync/peak.hpp"

namespace photonsync::embedded {

/// Lags count from the earliest one tried, which is `chips` / 2 before the gate's window.
struct Timing {
  int32_t half_chips;  ///< the start, as it is reported
  int32_t sixteenths;  ///< the start in 16ths of a chip, for the clock
  int32_t gain;        ///< the correlation at the peak, less that of the gate's window
};

/// The weight of each of the preamble's `length` + 1 boundaries in a step of the correlation.
inline void weigh_edges(const Settings& settings, int8_t* edges) {
  int before = 0;
  for (uint32_t slot = 0; slot <= settings.length; ++slot) {
    const int after = slot == settings.length ? 0 : is_on(settings.bits, slot) ? 1 : -1;
    edges[slot] = static_cast<int8_t>(before - after);
    before = after;
  }
}

/// `age` is that of the chip at lag 0.
inline Timing time_preamble(const Settings& settings, const int8_t* edges, const History& history,
                            uint32_t age) {
  const auto chips = static_cast<int32_t>(settings.chips);
  auto peak = Peak<int32_t, int32_t>::at(0, 0);
  int32_t correlation = 0;
  int32_t at_window = 0;
  int32_t rise = 0;  // into the peak
  int32_t fall = 0;  // out of it
  for (int32_t lag = 1; lag <= chips; ++lag, --age) {
    // From one lag to the next, only the chips at the preamble's edges change sides.
    const int32_t step = history.comb(age, settings.chips, edges, settings.length + 1);
    correlation += step;
    if (lag == chips / 2) at_window = correlation;
    if (correlation > peak.value) {
      rise = step;
      fall = 0;
    } else if (lag == peak.first + 1) {
      fall = -step;
    }
    peak.offer(lag, correlation, chips);
  }

  int32_t sixteenths = 8 * peak.half_chips(Ties::middle);
  // The peak is a triangle, so the slopes on its two sides place it within the chip.
  if (peak.first == peak.last && rise > 0 && fall > 0) {
    sixteenths += 8 * (rise - fall) / greater(rise, fall);
  }
  return {peak.half_chips(settings.ties), sixteenths, peak.value - at_window};
}

}  // namespace photonsync::embedded

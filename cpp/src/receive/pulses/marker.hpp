// What the search for a preamble of pulses hands to the stages after it. Times are in slots.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "model/rates.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync::pulses {

/// The preamble, as the place of each pulse.
struct Layout {
  explicit Layout(const Preamble& preamble)
      : order(preamble.modulation().order()),
        slots(preamble.modulation().slots()),
        bits(preamble.modulation().bits()),
        span(preamble.length()),
        values(preamble.symbols()) {}

  int symbols() const { return static_cast<int>(values.size()); }
  int lit_slot(int symbol) const {
    return symbol * slots + values[static_cast<std::size_t>(symbol)];
  }
  /// From the preamble's middle to the boundary of a symbol's lit slot.
  double lever(int symbol) const { return lit_slot(symbol) - span / 2.0; }

  int order, slots, bits;  ///< of a symbol
  int span;                ///< the preamble's slots
  std::vector<std::uint8_t> values;
};

/// A preamble that the light may hold.
struct Marker {
  /// Its middle lies `middle` slots after this tick, which counts from the input's first.
  std::int64_t tick = 0;
  double middle = 0;
  /// The length of its slots. A `period_std` of 0 means that the link's clock is assumed.
  double period = 1;
  double period_std = 0;
  /// Its log odds against all alternatives, corrected for the alignments tried in a symbol.
  double evidence = 0;
  /// The photons in the gate of a lit slot, and of a dark one.
  double lit = 0, dark = 0;
  std::int64_t mismatches = 0;
  /// The evidence of the best train that ends with it, and the slots between that train's frames.
  double train_evidence = 0;
  double spacing = 0;
  bool rate_checked = false;  ///< whether rates beyond those searched have been tried
};

/// How many slots `later` lies after `earlier`, with `steps` ticks in a slot.
inline double slots_between(const Marker& earlier, const Marker& later, double steps) {
  return static_cast<double>(later.tick - earlier.tick) / steps + later.middle - earlier.middle;
}

/// Whether two preambles would share more than a slot.
inline bool overlap(const Marker& one, const Marker& other, const Layout& layout, double steps) {
  return std::abs(slots_between(one, other, steps)) <
         std::min(one.period, other.period) * layout.span - 1;
}

}  // namespace photonsync::pulses

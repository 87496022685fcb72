// What a transmitter sends, as the receiver's stages know it: slots that are lit or dark.
#pragma once

#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"

namespace photonsync::model {

/// A run of known slots. Outside it they count as dark.
class Slots {
 public:
  /// From values 0 and 1.
  explicit Slots(std::vector<std::uint8_t> values);

  int length() const { return static_cast<int>(values_.size()); }
  const std::vector<std::uint8_t>& values() const { return values_; }
  bool on(std::int64_t slot) const {
    return slot >= 0 && slot < length() && values_[static_cast<std::size_t>(slot)] != 0;
  }
  /// The correlator's weight: +1 on, -1 off, 0 outside.
  int weight(std::int64_t slot) const {
    if (slot < 0 || slot >= length()) return 0;
    return on(slot) ? 1 : -1;
  }
  int ones() const { return ones_; }
  /// Changes of level, counting darkness before and after.
  int edges() const { return edges_; }
  /// The mean place of the edges. That is where the light fixes the time best.
  double mean_edge() const { return mean_edge_; }

 private:
  std::vector<std::uint8_t> values_;
  int ones_ = 0;
  int edges_ = 0;
  double mean_edge_ = 0;
};

/// The slots that a preamble is sent as. With on-off keying they are its bits.
inline Slots slots_of(const Preamble& preamble) { return Slots(preamble.slots()); }

/// The preamble with its bits inverted, reversed, or both. Throws as Preamble does.
Preamble miswired(const Preamble& preamble, bool inverted, bool reversed);

}  // namespace photonsync::model

#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "photonsync/modulation.hpp"

namespace photonsync {

/// The bits that open a frame, and the slots that they are sent as. With on-off keying the two are
/// the same. The constructors throw std::invalid_argument.
class Preamble {
 public:
  /// In slots.
  static constexpr int min_length = 2;
  static constexpr int max_length = 65536;

  /// From values 0 and 1, which make whole symbols and light at least one slot.
  explicit Preamble(std::vector<std::uint8_t> bits, Modulation modulation = {});
  /// From the characters '0' and '1', or "ccsds" for the codeword marker of CCSDS 142.0.
  explicit Preamble(std::string_view text, Modulation modulation = {});

  const Modulation& modulation() const { return modulation_; }
  const std::vector<std::uint8_t>& bits() const { return bits_; }
  /// The value of each symbol.
  const std::vector<std::uint8_t>& symbols() const { return symbols_; }
  /// 1 for each lit slot and 0 for each dark one.
  const std::vector<std::uint8_t>& slots() const { return slots_; }

  /// In slots.
  int length() const { return static_cast<int>(slots_.size()); }
  /// Whether a slot is lit. Outside the preamble it is dark.
  bool on(std::int64_t slot) const {
    return slot >= 0 && slot < length() && slots_[static_cast<std::size_t>(slot)] != 0;
  }
  /// The correlator's weight: +1 on, -1 off, 0 outside the preamble.
  int weight(std::int64_t slot) const {
    if (slot < 0 || slot >= length()) return 0;
    return on(slot) ? 1 : -1;
  }
  int ones() const;
  /// Changes of level, counting darkness before and after.
  int edges() const;

 private:
  Modulation modulation_;
  std::vector<std::uint8_t> bits_, symbols_, slots_;
};

}  // namespace photonsync

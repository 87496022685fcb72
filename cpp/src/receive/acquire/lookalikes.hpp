// The patterns that a preamble is most easily mistaken for.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/slot_odds.hpp"

namespace photonsync {

/// Some bits, and the few shifts, in symbols, at which they agree best with the preamble.
struct Lookalike {
  SlotOdds::Pattern bits;
  std::vector<std::int64_t> shifts;
};

/// The ways in which the bits that are sent can differ from the preamble's.
enum Miswiring { inverted_bits, reversed_bits, inverted_and_reversed_bits, no_miswiring };
constexpr std::size_t miswiring_kinds = no_miswiring;

struct Lookalikes {
  explicit Lookalikes(const model::Slots& preamble);

  /// The symbols on each side of a window that are used to compare them.
  std::int64_t margin;
  Lookalike shifted;  ///< the preamble itself, at its side peaks
  std::array<Lookalike, miswiring_kinds> miswired;
};

}  // namespace photonsync

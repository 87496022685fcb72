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

/// The ways to get a preamble's bits wrong.
enum Miswiring { inverted_bits, reversed_bits, inverted_and_reversed_bits, miswirings };

struct Lookalikes {
  explicit Lookalikes(const model::Slots& preamble);

  /// How many symbols either side of a window are worth weighing for them.
  std::int64_t margin;
  Lookalike shifted;  ///< the preamble itself, at its side peaks
  std::array<Lookalike, miswirings> miswired;
};

}  // namespace photonsync

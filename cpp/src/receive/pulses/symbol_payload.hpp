// Which of the symbols that have been read belong to a payload, and what its frame then holds.
#pragma once

#include <limits>
#include <vector>

#include "receive/pulses/symbol_reader.hpp"

namespace photonsync::pulses {

/// More symbols than any payload has.
constexpr std::size_t endless = std::numeric_limits<std::size_t>::max() / 4;

/// A frame whose payload is still being read.
struct OpenPulses {
  Reading reading;
  Frame frame;
  std::int64_t given = 0;  ///< symbols
};

/// Moves the symbols that surely belong to the payload to the frame, as far as that holds them, and
/// returns their soft bits. `last` says that no more will be read.
BitBlock give_symbols(const Layout& layout, const DetectorSettings& settings, bool last,
                      OpenPulses& open);
/// Fills in the frame's clock.
void close_frame(const Layout& layout, const DetectorSettings& settings, OpenPulses& open);
/// The photons in each slot of the preamble, which the reader's last window must hold.
std::vector<std::uint64_t> preamble_counts(const Layout& layout, const SymbolReader& reader,
                                           const Reading& reading);

}  // namespace photonsync::pulses

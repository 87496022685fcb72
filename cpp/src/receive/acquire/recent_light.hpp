#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "receive/acquire/score/scanner.hpp"
#include "receive/acquire/score/threshold.hpp"
#include "receive/input/input.hpp"

namespace photonsync {

constexpr int steps_per_cell = lags_per_symbol / cells_per_symbol;

/// The cells that the input covers. The end is unknown until the input has finished.
struct Extent {
  std::int64_t begin = 0;
  std::int64_t end = std::numeric_limits<std::int64_t>::max() / 2;
};

/// Where a preamble's symbols may lie. With a `stretch` of 1 they begin `steps` sixteenths of a
/// symbol after cell `lag`. Another stretch lengthens them, and keeps their middle in place.
struct Alignment {
  std::int64_t lag = 0;
  int steps = 0;
  double stretch = 1;

  /// Cells from `lag` to the first of `length` symbols.
  double offset(std::int64_t length) const {
    return 1.0 * steps / steps_per_cell -
           (stretch - 1) * static_cast<double>(cells_per_symbol * length) / 2;
  }
  Alignment moved(int more) const { return {lag, steps + more, stretch}; }
};

/// The photons in consecutive symbols.
using SymbolCounts = std::vector<std::uint32_t>;

/// The light that the receiver still holds, counted at any alignment.
struct RecentLight {
  const Scanner* scanner;  ///< if it has counted the same light
  Input& input;
  Extent extent;
  std::int64_t length;  ///< of the preamble
  bool gated = false;   ///< whether the scanner counts only part of each slot, for short pulses

  /// Counts the symbols from `first` to `last`, where the preamble's first is 0.
  void count(const Alignment& at, std::int64_t first, std::int64_t last,
             SymbolCounts& counts) const {
    counts.resize(static_cast<std::size_t>(last - first));
    if (scanner && !gated && at.stretch == 1 && at.steps % steps_per_cell == 0) {
      const std::int64_t cell = at.lag + at.steps / steps_per_cell + cells_per_symbol * first;
      if (cell >= 0) {
        const std::uint32_t* slots = scanner->slots(cell);
        for (std::size_t i = 0; i < counts.size(); ++i) counts[i] = slots[cells_per_symbol * i];
        return;
      }
    }
    const double width = cells_per_symbol * at.stretch;
    input.count(
        {at.lag, at.offset(length) + width * static_cast<double>(first), width, last - first},
        counts.data());
    for (std::uint32_t& photons : counts) photons = std::min(photons, brightest_symbol);
  }
};

}  // namespace photonsync

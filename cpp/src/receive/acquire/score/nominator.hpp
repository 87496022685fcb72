#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "base/lowest_bit.hpp"
#include "receive/acquire/score/scanner.hpp"

namespace photonsync {

/// A place that is worth a closer look: a peak of the correlation at a whole cell.
struct Nominee {
  std::int64_t lag = 0;
  float square = 0;    ///< of the correlation score
  bool later = false;  ///< whether the next lag scored higher than the one before
  double stretch = 1;  ///< the length of the window's symbols over the link's
};

/// Calls `take` with each peak over `level` that the last scan has completed in a lane. A peak is
/// the first of the highest lags within a symbol, so those lie a symbol before the scan's own.
template <typename Take>
void nominate(const Scanner& scanner, const Scanner::Lane& lane, double level, const Take& take) {
  const auto square = static_cast<float>(level * level);
  const std::int64_t first_lag = scanner.next_lag() - scanner.last_size();
  for (std::int64_t group = 0; group < scanner.last_size() / cells_per_group; ++group) {
    if (!(std::max(lane.highest()[group - 1], lane.highest()[group]) > square)) continue;
    const std::int64_t first = group * cells_per_group - cells_per_symbol;
    std::uint64_t marks = PHOTONSYNC_KERNEL(mark_peaks)(lane.squares() + first, square);
    for (; marks != 0; marks &= marks - 1) {
      const std::int64_t cell = first + lowest_bit(marks);
      const float* at = lane.squares() + cell;
      take(Nominee{first_lag + cell, *at, at[1] > at[-1], lane.stretch()});
    }
  }
}

}  // namespace photonsync

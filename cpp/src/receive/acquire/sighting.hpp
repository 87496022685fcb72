// What acquisition hands to timing.
#pragma once

#include <cstdint>

#include "receive/gaussian.hpp"

namespace photonsync {

/// A frame, placed to the nearest cell.
struct Sighting {
  std::int64_t lag = 0;
  double score = 0;
  /// The frame's symbol length over the link's, and its standard deviation. That is 0 if
  /// acquisition assumed the link's clock.
  double stretch = 1;
  double stretch_std = 0;
  /// Where its neighbours help to place a faint frame: the cells from `lag` to the mean of the
  /// preamble's edges, as they were sent. The `std` is 0 for a frame that is timed on its own.
  Gaussian middle;
};

}  // namespace photonsync

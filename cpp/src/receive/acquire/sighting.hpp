// What acquisition hands to timing.
#pragma once

#include <array>
#include <cstdint>

namespace photonsync {

/// The photons that a stretch must be expected to hold for its darkness to show that the tagger was
/// not recording. Recorded light is that dark once in e^10, or 22,000, tries.
constexpr double min_expected_photons = 10;

/// A frame, placed to the nearest cell.
struct Sighting {
  /// The best lag, and then others that scored too nearly as well to rule out at this resolution.
  std::array<std::int64_t, 6> lags{};
  std::int64_t size = 0;
  double score = 0;
  /// The length of the frame's symbols over the link's own, and its standard deviation. That is 0
  /// where acquisition took the link's clock on trust.
  double stretch = 1;
  double stretch_std = 0;
};

}  // namespace photonsync

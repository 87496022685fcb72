// Light whose level changes within one preamble.
#pragma once

#include <cstdint>
#include <vector>

#include "model/rates.hpp"
#include "receive/acquire/recent_light.hpp"

namespace photonsync {

/// The symbols of a window that were recorded: `size` counts and the bits that they should show.
struct KeyedCounts {
  const std::uint32_t* counts;
  const std::int16_t* bits;
  std::int64_t size;
};

/// Whether the light of stretches of the window strays from its `levels` by more than shot noise.
bool scintillates(const KeyedCounts& window, const model::Levels& levels);

/// Appends the levels around each symbol. They come from the sum of the light nearby, and not from
/// its on and off symbols apart, so that they cannot be bent to fit the wrong bits.
void follow_levels(const KeyedCounts& window, const model::Levels& levels, bool background_too,
                   std::vector<model::Levels>& local);

}  // namespace photonsync

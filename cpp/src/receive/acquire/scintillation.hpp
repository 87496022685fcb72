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

/// Whether the level varies along the window by more than shot noise explains.
bool scintillates(const KeyedCounts& window, const model::Levels& levels);

/// Appends the local levels at each symbol. They come from the total light nearby, and not from on
/// and off symbols separately, so they cannot be overfitted to the wrong bits.
void follow_levels(const KeyedCounts& window, const model::Levels& levels, bool background_too,
                   std::vector<model::Levels>& local);

}  // namespace photonsync

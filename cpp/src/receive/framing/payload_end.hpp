// Where a payload ends.
#pragma once

#include <algorithm>
#include <cstddef>
#include <variant>

#include "model/frame_photons.hpp"
#include "receive/tuning.hpp"

namespace photonsync::framing {

/// When the recording ends, in the light's own time. A tagger's last tag is not its end: darkness
/// may follow, for as long as the background makes that plausible.
inline double recording_end(const model::Light& light, double background) {
  return std::visit(
      [background](const auto& span) {
        if constexpr (std::is_same_v<decltype(span), const TagSpan&>) {
          return span.end + tuning::photons_to_show_recording / std::max(background, 1e-9);
        } else {
          return static_cast<double>(span.size) / span.chips;
        }
      },
      light);
}

/// How many of the first `most` slots were recorded for half their length or more, where slot k
/// begins at `boundary(k)`.
template <typename Boundary>
std::size_t slots_before(double end, std::size_t most, const Boundary& boundary) {
  std::size_t low = 0;
  while (low < most) {
    const std::size_t middle = (low + most) / 2;
    if (boundary(static_cast<double>(middle) + 0.5) < end) {
      low = middle + 1;
    } else {
      most = middle;
    }
  }
  return low;
}

}  // namespace photonsync::framing

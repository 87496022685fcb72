// Where a payload ends.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "base/softplus.hpp"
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

/// The log odds of random data against darkness, in a slot with this soft value. It may be a flash.
inline double light_nats(double llr) {
  return std::min(softplus(-llr), -std::log(tuning::flash_chance)) - std::log(2.0);
}

/// An upper confidence limit on a background that was `measured` in this many slots.
inline double highest_background(double measured, double slots) {
  return measured + 3 * std::sqrt((measured + 2 / slots) / slots);
}

/// Whether lit slots stand out one by one.
inline bool is_clear(model::Levels levels) {
  return std::sqrt(levels.on) - std::sqrt(levels.off) > 1;
}

/// A quick form of OpenPayload::follow_light, for clear light at steady `levels` that is followed
/// by Poisson photons of at most `background`. It gives a slot shortly after the light, so that the
/// darkness need not be demodulated. Unless nothing can follow the `counts`, there must be enough
/// of it to end a payload.
std::optional<std::size_t> darkness_from(const std::vector<std::uint32_t>& counts,
                                         model::Levels levels, double background, bool last);

}  // namespace photonsync::framing

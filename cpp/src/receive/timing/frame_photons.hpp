// One frame's photons, whether they came as tags or as counts, and the detectors that saw them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "model/edge.hpp"
#include "model/rates.hpp"
#include "photonsync/timing.hpp"
#include "receive/timing/posterior.hpp"

namespace photonsync::timing {

using model::Edge;
using model::Levels;
using model::limited;

/// The photons that one detector recorded in one bin.
struct Event {
  double time = 0;  ///< the bin's centre
  double count = 0;
  std::size_t channel = 0;
  double afterpulses = 0;  ///< the rate here of the afterpulses of earlier events
  double dead_time = 0;    ///< how long each count leaves its detector blind, on average
};

/// One detector, or several whose photons cannot be told apart.
struct Channel {
  double on_share = 1;   ///< of all the photons in an on symbol
  double off_share = 1;  ///< of all those in an off symbol
  double dead_time = 0;
  double blinded = 1;  ///< the share of the channel that one count blinds
};

struct Estimate {
  double start = 0;
  double deviation = 0;
  Levels levels;  ///< before dead time
  double misfit = 0;
  /// A start drawn from the posterior. The best start fits the photons better than the true one
  /// does, so levels taken there would be too far apart.
  double drawn = 0;
};

struct FramePhotons {
  std::vector<Event> events;  ///< in order of time
  std::vector<Channel> channels;
  Range seen;                ///< when the receiver was recording
  double bin = 0;            ///< the width of a chip or a tick, or 0
  double boundary = 0;       ///< where some bin begins
  double primary_share = 1;  ///< of an event's count, the share that is not its own afterpulses
  double dispersion = 1;     ///< the variance of that share's count, over its mean

  /// Takes the photons in `wanted`, and counts every time from `origin`.
  void read(const Link& link, const TagSpan& tags, double origin, Range wanted);
  template <typename Count>
  void read(const Link& link, const CountSpan<Count>& counts, double origin, Range wanted);

  /// The largest part of a range that was recorded and is made of whole bins.
  Range whole_bins(Range range) const;

  /// Sets all that follows from the link, once the events and their bins are known. Unless the
  /// events are `labelled`, their channels must be 0.
  void describe_detectors(const Link& link, bool labelled);

 private:
  void expect_afterpulses(const Link& link);
};

template <typename Count>
void FramePhotons::read(const Link& link, const CountSpan<Count>& counts, double origin,
                        Range wanted) {
  const auto size = static_cast<double>(counts.size);
  const double first = std::clamp(std::ceil((origin + wanted.low) * counts.chips), 0.0, size);
  const double last = std::clamp(std::floor((origin + wanted.high) * counts.chips), first, size);
  bin = 1 / counts.chips;
  seen = {first * bin - origin, last * bin - origin};
  boundary = seen.low;
  events.clear();
  // Most chips are empty, at random, so the others are picked out without a branch.
  constexpr std::size_t block = 256;
  std::array<std::uint8_t, block + 1> filled{};
  const auto end = static_cast<std::size_t>(last);
  for (auto begin = static_cast<std::size_t>(first); begin < end; begin += block) {
    const Count* chips = counts.counts + begin;
    std::size_t found = 0;
    for (std::size_t i = 0, left = std::min(block, end - begin); i < left; ++i) {
      filled[found] = static_cast<std::uint8_t>(i);
      found += chips[i] != 0 ? 1 : 0;
    }
    events.resize(events.size() + found);
    Event* event = events.data() + events.size() - found;
    for (std::size_t k = 0; k < found; ++k, ++event) {
      event->time = (static_cast<double>(begin + filled[k]) + 0.5) * bin - origin;
      event->count = static_cast<double>(chips[filled[k]]);
    }
  }
  describe_detectors(link, false);
}

}  // namespace photonsync::timing

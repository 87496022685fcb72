// One frame's photons, whether they came as tags or as counts, and the detectors that saw them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <variant>
#include <vector>

#include "model/edge.hpp"
#include "model/range.hpp"
#include "model/rates.hpp"
#include "photonsync/timing.hpp"

namespace photonsync::model {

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
  double blinded = 1;      ///< the share of the channel that one count blinds
  double keyed_share = 1;  ///< of the photons that an on symbol adds

  /// Its part of the rates over all detectors.
  Levels of(Levels all) const {
    const double off = std::max(all.off * off_share, least_rate);
    return {off + (all.on - all.off) * keyed_share, off};
  }
};

/// The dead time to use for binned counts. It is shortened, since bins hide exactly when it ends.
inline double seen_dead_time(double dead_time, double bin) {
  return dead_time - std::min({dead_time, bin, 0.5}) * std::min(dead_time, 1.0);
}

/// Recorded light of any kind.
using Light = std::variant<TagSpan, CountSpan<std::uint8_t>, CountSpan<std::uint32_t>>;

struct FramePhotons {
  std::vector<Event> events;  ///< in order of time
  std::vector<Channel> channels;
  Range seen;                ///< when the receiver was recording
  double bin = 0;            ///< the width of a chip or a tick, or 0
  double boundary = 0;       ///< where some bin begins
  double primary_share = 1;  ///< of an event's count, the share that is not its own afterpulses
  double dispersion = 1;     ///< the variance of that share's count, over its mean
  double longest_dead_time = 0;
  double duty = 1;
  double kept = 1;  ///< see thin()

  /// Takes the photons in `wanted`, and counts every time from `origin`.
  void read(const Link& link, const TagSpan& tags, double origin, Range wanted);
  template <typename Count>
  void read(const Link& link, const CountSpan<Count>& counts, double origin, Range wanted);

  void read(const Link& link, const Light& light, double origin, Range wanted);

  /// Scales all counts and rates, as if only this share of the light had come.
  void thin(double share) {
    kept = share;
    if (share == 1) return;
    for (Event& event : events)
      event = {event.time, event.count * share, event.channel, event.afterpulses * share,
               event.dead_time / share};
    for (Channel& channel : channels) channel.dead_time /= share;
  }

  bool goes_dead() const { return longest_dead_time > 0; }
  /// The arrivals in one dead time of the busiest detector, at `rate` photons a slot over all.
  double arrivals_in_dead_time(double rate) const {
    double most = 0;
    for (const Channel& own : channels)
      most = std::max(most, own.on_share * own.blinded * own.dead_time);
    return rate / duty * most;
  }
  /// When an event leaves its detector blind, from the event's own time.
  Range dead_span(const Event& event) const {
    const double per_count = seen_dead_time(channels[event.channel].dead_time, bin);
    return Range{per_count / 2, per_count / 2}.widened(per_count * event.count / 2);
  }

  /// Counts that are closer than this are taken for crosstalk.
  double burst_window(const Link& link) const;

  /// The largest part of a range that was recorded and is made of whole bins.
  Range whole_bins(Range range) const;

  /// Sets all that follows from the link, once the events and their bins are known. Unless the
  /// events are `labelled`, their channels must be 0. With crosstalk it merges events, and so must
  /// be called only once.
  void describe_detectors(const Link& link, bool labelled);

 private:
  void merge_bursts(const Link& link);
  void expect_afterpulses(const Link& link);
};

}  // namespace photonsync::model

// Putting the photons of several detectors on one clock.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "photonsync/timing.hpp"

namespace photonsync::model {

inline double longest_delay(const Link& link) {
  double longest = 0;
  for (const Photodetector& each : link.detectors) longest = std::max(longest, each.delay);
  return longest;
}

/// The link that is left once the delays have been removed.
inline Link without_delays(Link link) {
  for (Photodetector& each : link.detectors) each.delay = 0;
  return link;
}

/// Holds tags whose delays have been removed.
class UndelayedTags {
 public:
  /// Where the tags of one channel go: to a place in a list of detectors, or with -1 nowhere.
  struct Route {
    int place = 0;
    double delay = 0;
  };

  /// `route(channel)` gives a Route. No delay is above `longest`.
  template <typename RouteOf>
  TagSpan of(TagSpan tags, double longest, const RouteOf& route) {
    moved_.clear();
    for (std::size_t tag = 0; tag < tags.size; ++tag) {
      const Route own = route(tags.channels[tag]);
      if (own.place >= 0)
        moved_.emplace_back(tags.times[tag] - own.delay, static_cast<std::uint8_t>(own.place));
    }
    if (longest > 0) std::sort(moved_.begin(), moved_.end());
    times_.resize(moved_.size());
    channels_.resize(moved_.size());
    for (std::size_t tag = 0; tag < moved_.size(); ++tag)
      std::tie(times_[tag], channels_[tag]) = moved_[tag];
    return {times_.data(), channels_.data(),   times_.size(),
            tags.begin,    tags.end - longest, tags.tick};
  }

 private:
  std::vector<std::pair<double, std::uint8_t>> moved_;
  std::vector<double> times_;
  std::vector<std::uint8_t> channels_;
};

}  // namespace photonsync::model

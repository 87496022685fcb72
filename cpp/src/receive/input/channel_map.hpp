// Which of a capture's channels is which of the link's detectors, and which the search adds up.
#pragma once

#include <array>
#include <bitset>

#include "model/delays.hpp"

namespace photonsync {

using Channels = std::bitset<256>;

/// The link as the stages after the input see it: no delays, and only detectors with a signal.
Link behind_input(const Link& link);

struct ChannelMap {
  ChannelMap() { searched.set(); }
  /// Detectors without a channel number go by their place in the list. If the numbers `seen` go
  /// beyond that, they pair up in rising order.
  ChannelMap(const Link& link, const Channels& seen);

  enum class Kind {
    unlisted,    ///< the link lists no detectors
    paired,      ///< each channel has its route
    unlabelled,  ///< the tags do not say which detector they are from
    unmatched,   ///< they do, but not in a way that fits the link
  };
  Kind kind = Kind::unlisted;
  /// To places in the list of behind_input().
  std::array<model::UndelayedTags::Route, 256> routes{};
  std::vector<int> numbers;  ///< the channel of each of the link's detectors, if paired
  /// The channels whose sum detects frames best. A weighted sum gains little, and is not Poisson.
  Channels searched;
  double longest_delay = 0;

  /// Whether the search takes all tags as they are.
  bool is_identity() const { return searched.all() && longest_delay == 0; }
};

}  // namespace photonsync

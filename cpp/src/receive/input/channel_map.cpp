#include "receive/input/channel_map.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photonsync {

Link behind_input(const Link& link) {
  Link left = model::without_delays(link);
  left.detectors.clear();
  for (const Photodetector& each : link.detectors) {
    if (each.signal > 0) left.detectors.push_back({each.signal, each.background, each.dead_time});
  }
  if (left.detectors.size() == link.detectors.size()) return left;
  left.background = 0;
  for (const Photodetector& each : left.detectors) left.background += each.background;
  return left;
}

ChannelMap::ChannelMap(const Link& link, const Channels& seen) : ChannelMap() {
  const std::vector<Photodetector>& detectors = link.detectors;
  if (detectors.empty()) return;
  const bool numbered = detectors.front().channel >= 0;
  const bool are_places = (seen >> detectors.size()).none();
  for (std::size_t place = 0, channel = 0; place < detectors.size(); ++place) {
    while (!numbered && !are_places && channel < seen.size() && !seen[channel]) ++channel;
    numbers.push_back(numbered ? detectors[place].channel : static_cast<int>(channel++));
  }
  const auto is_seen = [&](int channel) {
    return channel < 256 && seen[static_cast<std::size_t>(channel)];
  };
  if (seen == Channels(1) && detectors.size() > 1) {
    kind = model::longest_delay(link) > 0 ? Kind::unmatched : Kind::unlabelled;
  } else if (numbered ? std::none_of(numbers.begin(), numbers.end(), is_seen)
                      : !are_places && seen.count() != detectors.size()) {
    kind = Kind::unmatched;
  } else {
    kind = Kind::paired;
  }
  if (kind != Kind::paired) return;

  routes.fill({-1, 0});
  std::vector<std::size_t> clearest;
  for (std::size_t place = 0; place < detectors.size(); ++place) {
    if (detectors[place].signal == 0) continue;
    routes[static_cast<std::size_t>(numbers[place])] = {static_cast<int>(clearest.size()),
                                                        detectors[place].delay};
    longest_delay = std::max(longest_delay, detectors[place].delay);
    clearest.push_back(place);
  }
  std::stable_sort(clearest.begin(), clearest.end(), [&](std::size_t a, std::size_t b) {
    return detectors[a].background / detectors[a].signal <
           detectors[b].background / detectors[b].signal;
  });
  Channels taken;
  double signal = 0, background = 0, best = 0;
  for (const std::size_t place : clearest) {
    taken.set(static_cast<std::size_t>(numbers[place]));
    signal += detectors[place].signal;
    background += detectors[place].background;
    const double contrast = std::sqrt(signal + background) - std::sqrt(background);
    // Drop a detector only for a clear gain, since rates change.
    if (contrast > 0.95 * best) searched = taken;
    best = std::max(best, contrast);
  }
  if ((seen & ~searched).none()) searched.set();
}

}  // namespace photonsync

// Seeks a first frame in each channel alone, since a noisy or late one can hide all frames in the
// sum.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "receive/acquire/finder.hpp"
#include "receive/input/tag_input.hpp"

namespace photonsync::learn {

class Scouts {
 public:
  bool empty() const { return scouts_.empty(); }
  bool settled() const {
    return std::all_of(scouts_.begin(), scouts_.end(),
                       [](const Scout& each) { return each.finder.settled(); });
  }
  void clear() { scouts_.clear(); }
  /// Gives each of the channels that has none a copy of a new scanner and finder, which begin at
  /// `cell`.
  void send(const Channels& channels, const Scanner& scanner, const Finder& finder,
            std::int64_t cell) {
    for (std::size_t channel = 0; channel < channels.size(); ++channel) {
      const auto has = [channel](const Scout& each) { return each.map.searched[channel]; };
      if (!channels[channel] || std::any_of(scouts_.begin(), scouts_.end(), has)) continue;
      Scout& scout = scouts_.emplace_back(Scout{{}, scanner, finder});
      scout.map.searched.reset().set(channel);
      scout.scanner.seek(cell);
    }
  }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag(std::int64_t otherwise) const {
    for (const Scout& each : scouts_) otherwise = std::min(otherwise, each.finder.earliest_lag());
    return otherwise;
  }

  /// Scans the next `size` cells, and gives the clearest frame that they decide.
  std::optional<Sighting> search(TagInput& tags, std::int64_t size, const Extent& extent) {
    std::vector<Sighting> found;
    for (Scout& scout : scouts_) {
      View view(tags, scout.map);
      view.count({scout.scanner.cells_seen(), 0, 1, size}, scout.scanner.cells());
      scout.scanner.scan(size);
      scout.finder.position.extent = extent;
      scout.finder.feed(scout.scanner, view, found);
      scout.scanner.forget_before(scout.finder.first_needed() - cells_per_group);
    }
    if (found.empty()) return {};
    return *std::max_element(found.begin(), found.end(),
                             [](auto& a, auto& b) { return a.score < b.score; });
  }

 private:
  struct Scout {
    ChannelMap map;
    Scanner scanner;
    Finder finder;
  };
  struct View final : Input {
    View(TagInput& all, const ChannelMap& own) : tags(all), map(own) {}
    void count(const SlotRun& slots, std::uint32_t* photons) override {
      tags.gather(map, slots, photons);
    }

    TagInput& tags;
    const ChannelMap& map;
  };

  std::vector<Scout> scouts_;
};

}  // namespace photonsync::learn

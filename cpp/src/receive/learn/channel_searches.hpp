// Searches each channel separately for a first frame. One noisy or late channel can hide the sum's.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "receive/acquire/finder.hpp"
#include "receive/input/tag_input.hpp"

namespace photonsync::learn {

class ChannelSearches {
 public:
  bool empty() const { return searches_.empty(); }
  bool settled() const {
    return std::all_of(searches_.begin(), searches_.end(),
                       [](const Search& each) { return each.finder.settled(); });
  }
  void clear() { searches_.clear(); }
  /// Starts a search at `cell` for each channel that has none, with copies of these new stages.
  void start(const Channels& channels, const Scanner& scanner, const Finder& finder,
             std::int64_t cell) {
    for (std::size_t channel = 0; channel < channels.size(); ++channel) {
      const auto has = [channel](const Search& each) { return each.map.searched[channel]; };
      if (!channels[channel] || std::any_of(searches_.begin(), searches_.end(), has)) continue;
      Search& single = searches_.emplace_back(Search{{}, scanner, finder});
      single.map.searched.reset().set(channel);
      single.scanner.seek(cell);
    }
  }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag(std::int64_t otherwise) const {
    for (const Search& each : searches_)
      otherwise = std::min(otherwise, each.finder.earliest_lag());
    return otherwise;
  }

  /// Scans the next `size` cells, and returns the best frame that they decide.
  std::optional<Sighting> search(TagInput& tags, std::int64_t size, const Extent& extent) {
    std::vector<Sighting> found;
    for (Search& single : searches_) {
      View view(tags, single.map);
      view.count({single.scanner.cells_seen(), 0, 1, size}, single.scanner.cells());
      single.scanner.scan(size);
      single.finder.position.extent = extent;
      single.finder.feed(single.scanner, view, found);
      single.scanner.forget_before(single.finder.first_needed() - cells_per_group);
    }
    if (found.empty()) return {};
    return *std::max_element(found.begin(), found.end(),
                             [](auto& a, auto& b) { return a.score < b.score; });
  }

 private:
  struct Search {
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

  std::vector<Search> searches_;
};

}  // namespace photonsync::learn

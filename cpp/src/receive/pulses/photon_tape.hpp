// The recent photons, whether they came as tags or as counts. Darkness takes no room.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "model/frame_photons.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/input/tape.hpp"

namespace photonsync::pulses {

/// A tick is a tagger's tick or a chip. Here they count from the first tag or chip.
class PhotonTape {
 public:
  /// All that it holds.
  struct Memory {
    std::int64_t origin = 0;  ///< the first tag
    /// No tag will come before this, on the tagger's own clock; or the chips so far.
    std::int64_t known = std::numeric_limits<std::int64_t>::min();
    std::uint64_t photons = 0;
    /// The tick of each channel's first photon, or -1.
    std::vector<std::int64_t> first_ticks = std::vector<std::int64_t>(256, -1);
    std::vector<std::int64_t> ticks;
    std::vector<std::uint8_t> channels;
    std::vector<std::uint32_t> counts;
  };

  /// There are `steps` ticks in a slot.
  PhotonTape(double steps, bool tagged);

  /// Throws if a tag is earlier than one before it, or too far from the first.
  void check(const std::int64_t* tags, std::size_t size) const;
  void append_tags(const std::int64_t* tags, const std::uint8_t* channels, std::size_t size);
  template <typename Count>
  void append_counts(const Count* counts, std::size_t size);
  void advance(std::int64_t tag);

  double steps() const { return steps_; }
  bool tagged() const { return tagged_; }
  std::int64_t origin() const { return memory_.origin; }
  std::uint64_t photons() const { return memory_.photons; }
  /// No photon will come before this tick.
  std::int64_t known() const;
  /// The tick of the first photon from `tick` on, or known() if there is none yet.
  std::int64_t next_from(std::int64_t tick) const;
  Channels seen_before(std::int64_t tick) const;

  /// Takes the photons in `wanted`, in slots from `tick` and without their detectors' delays.
  /// Unless the map pairs them with detectors, they keep the capture's channels.
  void read(std::int64_t tick, model::Range wanted, const ChannelMap& map,
            model::FramePhotons& light) const;
  void forget_before(std::int64_t tick);

  Memory recent() const;
  /// Throws unless the memory agrees with itself.
  void restore(const Memory& memory);

 private:
  std::int64_t first_from(std::int64_t tick) const;

  double steps_;
  bool tagged_;
  Memory memory_;                    // without the photons
  std::size_t highest_channel_ = 0;  // an upper bound
  Tape<std::int64_t> ticks_;
  Tape<std::uint8_t> channels_;  // of tags
  Tape<std::uint32_t> counts_;   // of chips
};

void sort_by_time(std::vector<model::Event>& events);
/// FramePhotons sets its crosstalk window as if half the slots were lit. This returns a link that
/// gives the right window for one pulse in `slots` slots.
Link as_if_half_lit(Link link, int slots);

template <typename Count>
void PhotonTape::append_counts(const Count* counts, std::size_t size) {
  constexpr std::size_t stride = 32;
  for (std::size_t first = 0; first < size; first += stride) {
    const std::size_t last = std::min(first + stride, size);
    Count any = 0;
    for (std::size_t chip = first; chip < last; ++chip) any |= counts[chip];
    for (std::size_t chip = first; any != 0 && chip < last; ++chip) {
      if (counts[chip] == 0) continue;
      *ticks_.extend(1) = memory_.known + static_cast<std::int64_t>(chip);
      memory_.photons += *counts_.extend(1) = limited(counts[chip]);
    }
  }
  memory_.known += static_cast<std::int64_t>(size);
}

}  // namespace photonsync::pulses

// Where a clock puts the slots, and the photons among them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "model/frame_photons.hpp"

namespace photonsync::model {

/// The boundaries of `size` slots, in the light's own time. Within a block they are evenly spaced.
struct Axis {
  struct Block {
    double time;    ///< of its first boundary
    double period;  ///< the length of its slots
  };

  std::size_t size = 0;
  int block_bits = 5;  ///< a block has 2^this slots
  std::vector<Block> blocks;
  /// Whether the blocks are a sample of a longer run, with gaps between them. Each then takes the
  /// photons from half a slot before it. Only SharpSlots::over_clocks supports this.
  bool sampled = false;
};

/// Photons by their place on an axis. A place counts slots from the first boundary, in fixed point.
struct PlacedPhotons {
  static constexpr int bits = 16;
  static constexpr double one = 1 << bits;
  /// No axis may be longer, or places would overflow.
  static constexpr double most_slots = 30000;

  /// `light` must outlive this. It places the events in order: all, unless it is `sampled`.
  void place(const FramePhotons& recorded, const Axis& axis);
  /// The first event in a range of places, and the first after it.
  std::pair<std::size_t, std::size_t> between(Range slots) const;

  const FramePhotons* light = nullptr;
  std::size_t size = 0;  ///< of the axis
  int block_bits = 0;
  bool sampled = false;
  double period = 1;  ///< of a slot, roughly
  std::vector<Axis::Block> blocks;
  Range seen;  ///< the places that were recorded, in slots
  std::vector<std::int32_t> places;
  std::vector<float> counts;  ///< of the photons at each

 private:
  /// Places the events from `first` to `last` in a block, from entry `at` on and no earlier than
  /// the entry before.
  void place_in(std::size_t block, const Event* first, const Event* last, std::size_t at);
};

/// What is assumed about each slot of an axis.
struct SlotConditions {
  /// For `size` unknown slots in steady light.
  void reset(std::size_t size, Levels steady);

  std::vector<Levels> levels;        ///< the arriving rates that occur
  std::vector<std::uint16_t> level;  ///< which of them each slot has
  std::vector<float> on_chance;      ///< the prior; 0 or 1 for a known slot
  std::vector<Range> erased;         ///< stretches whose light is left out, in order and apart
};

/// The photons in each slot, and the share of it for which the detectors were live.
struct SlotCounts {
  /// Counts each slot from `delay` after its boundary.
  void count(const PlacedPhotons& photons, double delay);

  /// A bin that a boundary cuts goes to one side in `whole`. For `shared`, see widest_bin_left_out.
  std::vector<std::uint64_t> whole;
  std::vector<float> shared;
  std::vector<float> live;

 private:
  void leave_out_cut_bins(const PlacedPhotons& photons, double delay);
};

}  // namespace photonsync::model

// The rate at which a live detector counts, for each pattern of the latest few slots.
//
// Time is cut into windows, one for each slot. A window begins with the slot's earliest light, so
// its rate depends on that slot and on a few before it. Their values form a pattern, with the
// window's own slot in the lowest bit. Older slots count as half lit.
#pragma once

#include <cstddef>
#include <tuple>
#include <vector>

#include "model/edge.hpp"
#include "model/frame_photons.hpp"

namespace photonsync::model {

/// How the light of a lit slot arrives. Places are in slots from its boundary.
struct SlotLight {
  explicit SlotLight(const Link& link);

  /// The share of its `signal` that has arrived by `place`, if the next slot is lit too.
  double arrived(double place) const { return emitted(place, width); }
  /// What a run of light gains by ending late, from the boundary at which it should end.
  double overrun(double place) const { return emitted(place, distortion); }
  /// Where all but a share `leftover` at each end arrives.
  Range span(double leftover) const {
    return {edge.quantile(leftover) / period + std::min(distortion, 0.0),
            edge.quantile(1 - leftover) / period + width + std::max(distortion, 0.0)};
  }

  Edge edge;
  double period, duty, width, distortion;

 private:
  double emitted(double place, double length) const {
    return (edge.area(place * period) - edge.area((place - length) * period)) / (period * duty);
  }
};

/// How finely a table of rates follows the light.
struct Detail {
  int cell_bits = 4;    ///< a window has 2^this cells
  int extra_cells = 0;  ///< before the window, for clocks that are later
  int most_memory = 4;  ///< slots in a pattern
  double leftover = 0;  ///< the share of a slot's light that may fall outside its patterns
  double blur = 0;      ///< the RMS error of the boundaries, in slots

  bool operator<(const Detail& other) const {
    return std::tie(cell_bits, extra_cells, most_memory, leftover, blur) <
           std::tie(other.cell_bits, other.extra_cells, other.most_memory, other.leftover,
                    other.blur);
  }
};

class Patterns {
 public:
  /// `bin` is the width of a chip or a tick. `paralysis` is the longest paralysable dead time, or
  /// 0.
  Patterns(const SlotLight& light, double bin, double paralysis, const Detail& detail);

  /// From a slot's boundary to its window, in slots.
  double begin() const { return begin_; }
  int memory() const { return memory_; }
  std::size_t size() const { return std::size_t{1} << memory_; }
  /// The cells of a window, and the extra ones before them.
  std::size_t cells() const { return cells_; }

  /// Writes the rate in each cell, for a detector at which `levels` arrive.
  void rates(std::size_t pattern, Levels levels, const Channel& channel, double* rates) const;

 private:
  void paralysed_rates(std::size_t pattern, Levels levels, const Channel& channel,
                       double* rates) const;
  /// Spreads values, which are one for each step, by the bins and the blur.
  void smooth(std::vector<double>& values) const;

  double bin_;
  double blur_;
  bool paralysable_;
  bool follows_paralysis_;  // or else it is too brief to change the shape of an edge
  double begin_ = 0;
  int memory_ = 2;
  std::size_t cells_ = 0;
  // The light is found in steps, from some before the first cell to some after the last.
  std::size_t steps_per_cell_ = 1;
  double step_ = 0;
  std::size_t steps_before_ = 0;
  // Each pattern's light, as a share of the signal in a slot: in each cell, or in each step if
  // paralysis is followed.
  std::vector<std::vector<double>> lit_;
};

/// A bin that a boundary cuts is left out of the counts that give the levels, unless it is wider
/// than this. Then too little would remain, and it is divided.
constexpr double widest_bin_left_out = 0.4;

/// How a slot's light falls into the span of one slot that catches most of it.
struct SlotGate {
  SlotGate() = default;
  explicit SlotGate(const SlotLight& light);

  /// The same in bins that are `bin` wide, on a clock whose RMS error is `blur`.
  SlotGate blurred(double bin, double blur) const;
  /// The shares that a lit or a dark slot gains if the last one is lit, the next, or all others.
  double from_last(bool on) const { return on ? before : before + overrun_in; }
  double from_next(bool on) const { return on ? after - overrun_out : after; }
  double from_others(bool on) const { return 1 - own + (on ? -overrun_out : overrun_in); }
  /// The variance of that gain, if the other slots are random.
  double leak_variance(bool on) const {
    return (from_last(on) * from_last(on) + from_next(on) * from_next(on) + further) / 4;
  }

  double delay = 0;     ///< from the slot's boundary, in slots
  double own = 1;       ///< the share of its own light that it catches
  double before = 0;    ///< that of the last slot's light
  double after = 0;     ///< that of the next slot's
  bool pulsed = false;  ///< whether the light keeps clear of the gate's ends
  double further = 0;   ///< the sum of the squares of all other slots' shares
  /// What duty distortion adds, for a run of light that ends before the slot, or with it.
  double overrun_in = 0, overrun_out = 0;
};

}  // namespace photonsync::model

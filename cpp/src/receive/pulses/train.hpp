// Preambles of pulses that repeat.
//
// Faint markers a period apart add their evidence, and once that is enough they begin a train. It
// is then followed both ways, and each of its places is examined however little light it holds.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "receive/pulses/marker.hpp"
#include "receive/pulses/pulse_nominator.hpp"

namespace photonsync::pulses {

class Train {
 public:
  /// A train that is found takes in so many periods before it.
  static constexpr int look_back = 8;

  struct Memory {
    std::vector<Marker> seeds;
    /// The latest places, with the log of the odds of a frame in each as `train_evidence`. It is
    /// empty if there is no train.
    std::vector<Marker> places;
    std::int64_t decided = 0;  ///< of those
    Marker anchor;             ///< the last clear frame, with the train's levels and spacing
    std::int64_t since_anchor = 0;
    std::int64_t anchors = 0;
    double false_frames = 0;  ///< the false frames to be expected
  };
  /// Examines the light after a tick, and sets `train_evidence` for a frame with these levels.
  using Look = std::function<Marker(std::int64_t tick, const Guess& guess, model::Levels levels)>;

  /// Frames are `period` slots apart. A slot is `slot` × (1 ± `range`) long, or `steps` ticks.
  Train(const Layout& layout, double period, double slot, double range, double steps, double sure);

  bool running() const { return !memory.places.empty(); }
  /// Whether one of its last two places clearly held a frame.
  bool is_steady() const { return running() && memory.since_anchor < 2; }
  /// The most slots by which a frame can be reported after the search has passed it.
  double search_delay() const { return (look_back + 1) * period_ * slot_ * (1 + range_); }
  /// Takes the markers that the search finds, in order.
  void add(Marker seed, const Look& look);
  /// Examines the places up to `now`, and appends the frames that have become certain. At the
  /// `last` call, that is all.
  void follow(const Marker& now, bool last, const Look& look, std::vector<Marker>& frames);

  Memory memory;

 private:
  Marker look_at(const Marker& anchor, std::int64_t periods, const Look& look) const;
  void begin(const Marker& seed, const Look& look);
  /// Makes a place the anchor if it clearly holds a frame. It lies `periods` from the last one.
  bool move_anchor(Marker& anchor, const Marker& place, std::int64_t periods);
  /// The chance of a frame in each place.
  std::vector<double> chances() const;
  void decide(std::size_t places, std::vector<Marker>& frames);

  int span_, slots_;
  double period_, slot_, range_, steps_, sure_;
};

}  // namespace photonsync::pulses

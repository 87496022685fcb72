// Levels and soft bits for one window of slots, whose clock is known.
#pragma once

#include <vector>

#include "receive/demod/level_follower.hpp"
#include "receive/demod/level_scan.hpp"
#include "receive/demod/soft_bits.hpp"

namespace photonsync::demod {

/// The levels as one window hands them to the next.
struct LevelState {
  Levels arriving;
  /// As the slots' counts show them. They differ where a detector is paralysed or afterpulses.
  Levels counted;
  BackgroundMemory background;
};

class Demodulator {
 public:
  explicit Demodulator(const Link& link, double lit_share = 0.5);

  /// Begins on `size` slots, of which the first have the `known` values. With none, `levels` must
  /// be those that the last window handed on; otherwise `counted` is found here.
  void begin(std::size_t size, const std::uint8_t* known, std::size_t known_size,
             const LevelState& levels);
  /// The slots as far as they are known, for the clock to be found by.
  const model::SlotConditions& conditions();
  const std::vector<bool>& keyed() const { return follower_.keyed(); }

  /// Counts the slots and follows their levels. `blur` is the RMS error of the axis. Returns
  /// whether they differ enough from the last conditions() for the clock to be found again.
  bool follow_levels(const model::FramePhotons& light, const model::Axis& axis, double blur);
  /// Counts them on an axis that has moved too little to change the levels.
  void recount(const model::FramePhotons& light, const model::Axis& axis, double blur);
  /// ln P(dark)/P(lit) of each slot.
  const std::vector<float>& soft_slots(model::SlotLikelihood& likelihood);

  const std::vector<std::uint64_t>& photons() const { return counts_.whole; }
  /// The levels at a slot. It follows soft_slots().
  LevelState levels_at(std::size_t slot) const;
  Levels arriving_at(std::size_t slot) const {
    return follower_.context(slot).of(levels_.arriving);
  }

 private:
  void scan_levels(model::SlotLikelihood& likelihood);

  bool paralysable_;
  bool counts_biased_;  // whether the slots' counts misstate the levels that arrive
  bool is_poisson_;     // whether the slots' counts are independent and Poisson
  double afterpulse_;
  bool has_known_ = false;
  LevelState first_, levels_;
  double blur_ = 0;
  model::SlotGate gate_;
  model::PlacedPhotons placed_;
  model::SlotCounts counts_;
  LevelFollower follower_;
  model::SlotConditions slots_;
  PatternLogs lower_, upper_;
  std::vector<float> llr_;
};

}  // namespace photonsync::demod

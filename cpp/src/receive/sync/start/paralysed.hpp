// The start of a frame whose light paralyses the detectors.
//
// Such a detector counts little but the first photons after darkness, and more light gives fewer
// counts. The other timers assume the opposite, so here the trellis weighs starts and levels.
#pragma once

#include <optional>

#include "model/slots.hpp"
#include "model/trellis/slot_likelihood.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {

class ParalysedTimer {
 public:
  ParalysedTimer(const model::Slots& preamble, const Link& link);

  /// Whether the `other` timer's estimate may be that of paralysed detectors.
  bool is_needed(const FramePhotons& light, const Estimate& other) const;
  /// The start lies within `reach` of 0.
  Estimate time(FramePhotons& light, double reach, const Estimate& other);

 private:
  using Row = std::array<double, model::row_size>;

  /// Whether the counts cluster at one phase of the slot more than these levels allow. A paralysed
  /// detector counts just after each rising edge.
  bool counts_crowd(const FramePhotons& light, Levels levels) const;
  void place(const FramePhotons& light, double start);
  /// The likeliest start near `start`, on a row of clocks 2^-`cell_bits` apart.
  struct Fit {
    double start, deviation, log;
  };
  Fit fit_start(const FramePhotons& light, double start, int cell_bits);
  /// Moves one of the levels to where it is likeliest, by up to `factor` either way.
  void fit_level(double factor, double blur, bool on);

  double period_;
  Levels stated_;
  bool paralysable_;
  double length_, ones_;
  model::SlotLikelihood likelihood_;
  model::SlotConditions slots_;
  model::PlacedPhotons placed_;
  std::vector<float> rows_;
};

}  // namespace photonsync::timing

// What the gaps between a detector's counts say of it: crosstalk, dead time and paralysis.
#pragma once

#include <optional>
#include <vector>

#include "calibrate/frame_set.hpp"

namespace photonsync::calibrate {

/// From the excess of pairs in one burst over those just too far apart for that.
Measured measure_crosstalk(const std::vector<model::FramePhotons>& frames, const Link& link);

/// The pulses that one detector has seen.
struct Pulses {
  double number, signal, width;

  Pulses(double seen, double own_signal, const Link& link);
  /// At least so many pairs of their photons are closer than `gap`, if there is no dead time.
  double pairs_within(double gap) const;
};

/// The time below which one detector has no gaps but for a few strays, and for those of `bursts`.
/// Nothing if the bins are too wide to show it.
std::optional<Measured> dead_time_from_gaps(const std::vector<model::FramePhotons>& frames,
                                            std::size_t place, double bursts, const Pulses& pulses);

/// Whether lost photons significantly prolong the dead time. If so, gaps of one to two dead times
/// are all equally likely, and otherwise the shorter ones are likelier.
bool shows_paralysis(const std::vector<model::FramePhotons>& frames,
                     const std::vector<double>& dead_times);

enum class Paralysis {
  unseen,
  slight,  ///< a count follows a rising edge far sooner than the steady rate implies
  heavy,   ///< as slight, but runs of lit slots then give few counts and look like short pulses
};
Paralysis paralysis_at_edges(const FrameSet& frames, const model::Slots& preamble,
                             const Link& link);

}  // namespace photonsync::calibrate

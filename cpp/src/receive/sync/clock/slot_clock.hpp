// The clock through a run of slots, known or not.
#pragma once

#include <vector>

#include "model/trellis/slot_likelihood.hpp"
#include "receive/sync/clock/tracker.hpp"

namespace photonsync::tracking {

/// Some of a frame's slots, which are numbered from the preamble's first.
struct SlotWindow {
  double start = 0;  ///< of the line that lateness is measured against, in the light's time
  double period = 1;
  double first = 0;
  std::size_t size = 0;
  int block_bits = 5;
  double end = 1e18;  ///< of the frame; a slip beyond it spoils no bit

  double time(const ClockPath& path, double slot) const {
    return start + (slot + path.late(slot)) * period;
  }
  model::Axis axis(const ClockPath& path) const;
};

/// Blocks are short where the light is clear enough to follow a fast walk, and number at least 8.
int block_bits_for(model::Levels levels, std::size_t slots);

/// Finds the likelihood of the phase in each block, all round the slot and then finely, and hands
/// it to the tracker.
class SlotClock {
 public:
  /// `keyed` says which slots have edges to keep time by. The search goes along the path `near`.
  ClockPath track(model::SlotLikelihood& likelihood, const model::FramePhotons& light,
                  const SlotWindow& window, const model::SlotConditions& slots,
                  const std::vector<bool>& keyed, const ClockTracker::Belief& prior,
                  ClockPath near);

  /// These describe the last track().
  const ClockTracker& tracker() const { return tracker_; }
  /// The RMS error of the boundaries, where there are edges.
  double blur() const { return blur_; }
  /// The blocks before the phase jumps or the edges cease for a while. Later light may be another
  /// frame's.
  std::size_t unbroken_blocks() const { return unbroken_; }

 private:
  std::vector<Observation> observe(model::SlotLikelihood& likelihood,
                                   const model::FramePhotons& light, const SlotWindow& window,
                                   const model::SlotConditions& slots, const ClockPath& near,
                                   int cell_bits, std::vector<float>& rows);

  ClockTracker tracker_;
  model::PlacedPhotons placed_;
  std::vector<float> coarse_rows_, fine_rows_;
  double blur_ = 0;
  std::size_t unbroken_ = 0;
};

}  // namespace photonsync::tracking

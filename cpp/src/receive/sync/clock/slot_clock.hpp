// The clock through a run of slots, known or not.
#pragma once

#include <optional>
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
  /// The same for only these of its whole blocks.
  model::Axis axis(const ClockPath& path, const std::vector<std::size_t>& blocks) const;
};

/// Blocks are short where the light is clear enough to follow a fast walk, and number at least 8.
int block_bits_for(model::Levels levels, std::size_t slots);

/// Finds the likelihood of the phase in each block, all round the slot and then finely, and hands
/// it to the tracker. A steady clock in clear light needs only a sample of the blocks.
class SlotClock {
 public:
  /// `keyed` says which slots have edges to keep time by. The search goes along the path `near`.
  ClockPath track(model::SlotLikelihood& likelihood, const model::FramePhotons& light,
                  const SlotWindow& window, const model::SlotConditions& slots,
                  const std::vector<bool>& keyed, const ClockTracker::Belief& prior,
                  const ClockPath& near);

  /// These describe the last track().
  const ClockTracker& tracker() const { return tracker_; }
  /// The RMS error of the boundaries, where there are edges.
  double blur() const { return blur_; }
  /// The prior for a window that begins `blocks` blocks into the last one.
  ClockTracker::Belief belief_after(std::size_t blocks) const;
  /// The readings before a jump or a long gap. Later light may be another frame's.
  std::size_t unbroken_readings() const { return unbroken_; }

 private:
  struct Task {
    model::SlotLikelihood& likelihood;
    const model::FramePhotons& light;
    const SlotWindow& window;
    const model::SlotConditions& slots;
    const std::vector<bool>& keyed;
    const ClockTracker::Belief& prior;
  };

  /// Observes the sampled blocks, or all of them if there is no sample.
  std::vector<Observation> observe(const Task& task, const ClockPath& near, int cell_bits,
                                   std::vector<float>& rows);
  /// Follows the coarse rows along `near`.
  ClockPath track_coarsely(const Task& task, const ClockPath& near);
  /// Takes fine rows where the path is sure enough for them.
  ClockPath refine(const Task& task, const ClockPath& path);
  /// Tracks on a sample of the blocks. Returns nothing unless that gives a steady, precise clock.
  std::optional<ClockPath> track_by_sample(const Task& task, const ClockPath& near);

  std::vector<std::size_t> sample_;
  model::SlotConditions sample_slots_;
  std::vector<Observation> seen_;
  ClockTracker tracker_;
  model::PlacedPhotons placed_;
  std::vector<float> coarse_rows_, fine_rows_;
  double blur_ = 0;
  std::size_t unbroken_ = 0;
};

}  // namespace photonsync::tracking

// Many frames of one capture, against which candidate links are weighed.
#pragma once

#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "calibrate/measured.hpp"
#include "model/slots.hpp"
#include "photonsync/progress.hpp"
#include "photonsync/timing.hpp"

namespace photonsync::calibrate {

/// An event's channel is its place in the detectors of every link that is tried. Those links have
/// no delays and no crosstalk. The results do not depend on the threads.
class FrameSet {
 public:
  struct Frame {
    model::FramePhotons light;
    std::optional<model::Range> peaks;  ///< the range of the peak under the last link tried
    bool faint = false;                 ///< whether its start has been imprecise under every link
    double start = 0;                   ///< drawn from the posterior by time()
    Timing timing;
  };

  /// `poll` is called after each pass, and may throw.
  FrameSet(model::Slots preamble, int threads, std::function<void()> poll);

  /// Takes these frames in place of any others. Their bins are `coarse` if they are wider than a
  /// frame's timing error.
  void assign(std::vector<model::FramePhotons> frames, bool coarse);
  /// Moves one detector's photons earlier.
  void advance(std::size_t place, double time);
  const std::vector<Frame>& frames() const { return frames_; }

  /// The log-likelihood of a link, less a constant, with each frame's start integrated out and
  /// its rates fitted. It is fastest when the link is near the last one.
  double evidence(const Link& link);
  /// Whether the frames start at like places in their bins, under the best link so far.
  bool shares_phase() const { return shares_phase_; }
  /// The number of a detector's photons that evidence() uses.
  double photons(std::size_t place) const;
  void time(const Link& link);
  /// Each frame's rates at one detector, alone on `link`, at the starts that time() last drew.
  std::vector<Timing> rates(const Link& link, std::size_t place);
  /// The likelihood of a link if all frames have the same rates, with each at the start that time()
  /// last drew, and those rates. A wide smear hides the background. A frame's own
  /// estimate of it cannot fall below 0, and so is too high on average, and the smear too narrow.
  std::pair<double, Timing> pooled(const Link& link, std::optional<std::size_t> place = {}) const;

 private:
  model::Range weighed() const { return model::Range{0, 1.0 * preamble_.length()}.widened(0.25); }
  /// Calls `work(timer, index)` for each frame.
  template <typename Work>
  void for_each(const Link& link, const Work& work);

  model::Slots preamble_;
  int threads_;
  std::function<void()> poll_;
  bool coarse_ = false;
  double best_evidence_ = 0;
  bool shares_phase_ = false;
  double timed_smear_ = 0;
  std::vector<Frame> frames_;
};

}  // namespace photonsync::calibrate

// Many frames of one capture, against which candidate links are weighed.
#pragma once

#include <optional>
#include <vector>

#include "model/frame_photons.hpp"
#include "model/slots.hpp"
#include "photonsync/timing.hpp"

namespace photonsync::calibrate {

/// Each frame's times count from its correlation peak.
class FrameSet {
 public:
  static constexpr int phase_parts = 8;

  /// `bin` is the width of the bins that hold the photons.
  FrameSet(const Preamble& preamble, double bin);

  /// Adds a frame that was recorded over `seen`, which begins with a bin. An event's channel is its
  /// place in the detectors of every link that is tried.
  void add(std::vector<model::Event> events, model::Range seen);

  /// The log-likelihood of a link, less a constant, with each frame's start integrated out and
  /// its rates fitted. It is fastest when the link is near the last one.
  double evidence(const Link& link);
  /// For each frame in turn, the chance that it starts in each of `phase_parts` parts of a bin, on
  /// the link that `evidence` last weighed.
  const std::vector<double>& phases() const { return phases_; }
  std::vector<Timing> time(const Link& link);
  /// The rates of one detector, alone on `link`, at the starts that `time` last drew.
  std::vector<Timing> rates(const Link& link, std::size_t channel) const;

 private:
  struct Frame {
    model::FramePhotons light;
    std::optional<model::Range> peaks;  ///< those that the last link left possible
    bool faint = false;                 ///< whether the first link left its start vague
    double start = 0;
  };

  model::Slots preamble_;
  double bin_;
  std::vector<Frame> frames_;
  std::vector<double> phases_;
};

}  // namespace photonsync::calibrate

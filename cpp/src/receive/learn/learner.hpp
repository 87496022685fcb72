// Learns what was not given of the link, from the first frames.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <vector>

#include "photonsync/detector.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/learn/screen.hpp"

namespace photonsync::learn {

/// The link as learned from the frames.
struct LinkEstimate {
  Link link;  ///< its clock error stays as given
  /// The symbol length over that link's, and its error; 1 and 0 unless the change is significant.
  double stretch = 1, stretch_std = 0;
  double start_bias = 0;  ///< the RMS error that all starts may share
  bool differs = false;   ///< from what was given
};

/// Fits the link after 1, 2, 4, 8, 20 and 64 frames, if the Screen or an earlier fit shows that it
/// differs from the one given. Then it stops.
class Learner {
 public:
  /// The learner's whole state.
  struct Memory {
    LinkEstimate estimate;
    bool finished = false;
    bool due = false;
    std::int64_t frames = 0;
    std::int64_t last_lag = std::numeric_limits<std::int64_t>::min() / 2;
    double bin = 0;
    double period = 0;           ///< the unit of the recorded times
    std::vector<double> clocks;  ///< those that frames measured, in that unit
    std::vector<calibrate::RecordedFrame> recorded;
    Screen screen;
  };
  /// Where a frame lies in its light.
  struct Place {
    std::int64_t lag;
    double peak;
    double start;   ///< NaN if it has not been timed
    double period;  ///< NaN if it has not been measured
  };

  Learner(const model::Slots& preamble, const Link& given, const DetectorSettings& settings);

  const LinkEstimate& estimate() const { return memory.estimate; }
  /// Whether the frame at this lag should be added.
  bool wants(std::int64_t lag) const;
  /// The symbols of light that add() reads before a peak and after it.
  model::Range reach(bool several_channels) const;
  /// Tags must have the capture's own channels. `misfit` is that of the frames on the present link,
  /// in standard deviations.
  void add(const model::Light& light, const Place& place, bool several_channels, double misfit);
  /// Fits the link if that is due, and returns whether the estimate has changed. If `poll` throws,
  /// the fit stays due.
  bool update_link(const ChannelMap& channels, const std::function<void()>& poll);
  /// At the end of the input, makes a fit due if frames have come since the last one.
  void conclude();

  Memory memory;

 private:
  bool is_checkpoint() const;
  void finish();

  model::Slots head_;  // of a long preamble, this much is enough
  std::int64_t span_;
  Link given_;
  bool learns_clock_;  // not if a payload or a period measures it
};

}  // namespace photonsync::learn

// Whether the levels were constant through a preamble. If not, counts come in clusters, as they do
// from afterpulses.
#pragma once

#include <vector>

#include "calibrate/frame_set.hpp"

namespace photonsync::calibrate {

/// How far each slot's count lies from that of its frame's other slots that follow the same
/// pattern. Shot noise gives about a standard deviation of 1.
class SlotResiduals {
 public:
  SlotResiduals(const FrameSet::Frame& frame, const model::Slots& preamble, double period);

  bool has_flash() const;
  /// The correlation of slots from `least_lag` apart to a few more, in standard deviations.
  double correlation(std::size_t least_lag) const;

 private:
  std::vector<double> residuals_;
};

}  // namespace photonsync::calibrate

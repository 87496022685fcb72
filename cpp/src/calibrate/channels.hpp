// A first look at each detector, from its correlation with the preamble alone.
#pragma once

#include <vector>

#include "calibrate/measured.hpp"
#include "model/slots.hpp"

namespace photonsync::calibrate {

struct ChannelSurvey {
  /// In rising order of channel. One that shows no signal has 0. Delays are good to about a tenth
  /// of a symbol, and the least is 0. Rates are as counted.
  std::vector<Photodetector> detectors;
  /// Where each frame's correlation peaks, at a detector without delay.
  std::vector<double> peaks;
};

/// Slots are `period` long. `known` detectors keep their delays, and stay silent if they are.
ChannelSurvey survey_channels(const model::Slots& preamble,
                              const std::vector<RecordedFrame>& frames, double period,
                              const std::vector<Photodetector>& known);

/// Whether weighting these detectors, or removing their delays, is better than adding them up.
bool differ(const std::vector<Photodetector>& detectors, double slots);

}  // namespace photonsync::calibrate

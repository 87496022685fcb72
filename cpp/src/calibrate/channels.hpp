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

/// Slots are `period` long. The delays and the silence of `known` detectors are kept.
ChannelSurvey survey_channels(const model::Slots& preamble,
                              const std::vector<RecordedFrame>& frames, double period,
                              const std::vector<Photodetector>& known);

/// Whether weighing these detectors, or removing their delays, gains anything on adding them up.
bool differ(const std::vector<Photodetector>& detectors, double slots);

}  // namespace photonsync::calibrate

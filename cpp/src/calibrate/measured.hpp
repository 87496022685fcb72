// The inputs and results of calibration.
#pragma once

#include <limits>
#include <vector>

#include "model/frame_photons.hpp"

namespace photonsync::calibrate {

/// The gain in log-likelihood that keeps an impairment: five standard deviations.
constexpr double clear_gain = 12.5;
constexpr double clear_deviations = 5;
/// The prior against each term of a shape, in nats, where shapes are averaged and not chosen.
constexpr double against_each_term = 3;

/// The RMS error of the starts from a fitted spread. One within a bin may instead be afterpulses,
/// which leave the start alone.
inline double bias_from_spread(double spread, double bin) { return spread < bin ? spread / 2 : 0; }

/// An estimate and its standard error, which is NaN if the frames cannot give one. For an estimate
/// of 0, it is the size that could have gone undetected.
struct Measured {
  double value = 0;
  double error = std::numeric_limits<double>::quiet_NaN();
};

/// The photons around one preamble. Times count from about its correlation peak.
struct RecordedFrame {
  std::vector<model::Event> events;
  model::Range seen;  ///< it begins with a bin
};

/// Symbols of light that a frame needs on each side: with one detector, and with several.
constexpr double plain_margin = 3;
constexpr double delayed_margin = 19;

}  // namespace photonsync::calibrate

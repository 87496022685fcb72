#pragma once

#include <algorithm>
#include <cmath>

#include "receive/gaussian.hpp"

namespace photonsync {

/// Whether a train's spacing gives the length of its symbols. It does not if the period is a little
/// wrong, which shows, over frames, against the clock in their payloads.
struct SpacingCheck {
  double frames = 0;
  double deviations = 0;

  /// Takes one more frame's two lengths of a symbol, and says whether they agree so far.
  bool agrees(const Gaussian& own, const Gaussian& spaced) {
    constexpr double wander = 1e-6;  // the two are measured over different times
    const double apart = (own.mean - spaced.mean) / std::hypot(own.std, spaced.std, wander);
    frames += 1;
    deviations += std::clamp(apart, -3.0, 3.0);  // a false lock can be any way off
    return std::abs(apart) < 4 && !is_significant();
  }
  /// A mean under half a standard deviation may be the tracker's bias, however many frames show it.
  bool is_significant() const {
    return std::abs(deviations) > std::max(5 * std::sqrt(frames), frames / 2);
  }
};

}  // namespace photonsync

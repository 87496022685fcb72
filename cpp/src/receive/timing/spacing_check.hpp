#pragma once

#include <algorithm>
#include <cmath>

#include "receive/payload/clock_fit.hpp"

namespace photonsync {

/// Gathers, over frames, how far the clock in their payloads is from the one that their spacing
/// gives. They differ if the period is a little wrong.
struct SpacingCheck {
  double frames = 0;
  double deviations = 0;

  /// Takes one more frame's two lengths of a symbol, and says whether they agree so far.
  bool agrees(const payload::Estimated& own, const payload::Estimated& spaced) {
    constexpr double wander = 1e-6;  // the two are measured over different times
    const double apart =
        (own.mean - spaced.mean) / std::hypot(own.deviation, spaced.deviation, wander);
    frames += 1;
    deviations += std::clamp(apart, -3.0, 3.0);  // a false lock can be any way off
    return std::abs(apart) < 4 && !plain();
  }
  /// Under half a deviation a frame may be the tracker's own bias, however many frames show it.
  bool plain() const { return std::abs(deviations) > std::max(5 * std::sqrt(frames), frames / 2); }
};

}  // namespace photonsync

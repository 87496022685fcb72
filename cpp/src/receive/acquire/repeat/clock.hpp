// The clock that a train of frames keeps, from each frame's own timing.
#pragma once

#include <vector>

#include "receive/acquire/sighting.hpp"

namespace photonsync::repeat {

/// How late a frame came against a steady schedule, in cells, by its own light.
struct Arrival {
  int slot = 0;
  Gaussian lateness;
};

/// The same with the light of all the frames, and how fast it grows, in cells a slot.
struct ClockReading {
  Gaussian lateness;
  Gaussian drift;
};

/// A Kalman smoother, with a reading for each arrival. The phase and the rate both walk at random,
/// by amounts that are not known: the result is the mean over many, weighed by how well they fit.
/// `drift_std` is what is known of the drift beforehand.
std::vector<ClockReading> smooth_clock(const std::vector<Arrival>& arrivals, double drift_std);

}  // namespace photonsync::repeat

// The clock that a train of frames keeps, from each frame's own timing.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "receive/sync/clock/tracker.hpp"

namespace photonsync::tracking {

/// How late the frame in one place of a train came against a steady schedule, by its own light.
struct Arrival {
  int place = 0;
  Gaussian lateness;
};

/// A reading for each arrival, with the light of all. Places are `period` apart, and the rate is
/// within `range` of the schedule's.
inline std::vector<ClockReading> train_clock(const std::vector<Arrival>& arrivals, double period,
                                             double range) {
  double variance = 0;
  for (const Arrival& each : arrivals) variance += each.lateness.std * each.lateness.std;
  // The floor keeps the covariances clear of rounding in very bright light.
  variance = std::max(variance / static_cast<double>(arrivals.size()), 1e-8);
  const Arrival& first = arrivals.front();
  std::vector<Observation> seen;
  seen.reserve(arrivals.size());
  for (const Arrival& each : arrivals) {
    // The mean steadies the frames' own error bars, which are noisy in faint light.
    seen.push_back({Observation::Kind::gaussian, (each.place - first.place) * period,
                    each.lateness.mean - first.lateness.mean,
                    std::sqrt((each.lateness.std * each.lateness.std + variance) / 2)});
  }
  // Scale the walks so that the least one's step in a period just shows beside a frame's error.
  const double error = std::sqrt(variance);
  ClockTracker tracker(0.2 * error / (tuning::least_walk * std::sqrt(period)),
                       0.01 * error / (tuning::least_rate_walk * std::pow(period, 1.5)));
  ClockTracker::Belief prior = ClockTracker::prior(0, 2, std::min(range, 0.25 / period));
  prior.rate_rate.fill(prior.rate_rate[0]);
  tracker.filter(prior, seen);
  ClockPath path = tracker.smooth(seen.size());
  // Frames whose spacing varies by more are not sent on one clock, and say little of the rate.
  constexpr double uneven = 0.1;
  const double step = path.walk * std::sqrt(period);
  for (ClockReading& reading : path.readings) {
    reading.late.mean += first.lateness.mean;
    if (step > uneven) reading.rate.std = std::hypot(reading.rate.std, 2 * step / period);
  }
  return path.readings;
}

}  // namespace photonsync::tracking

// One detector's counts from the photons that reach it: dead time and afterpulses.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/random.hpp"

namespace photonsync {

/// How long detectors that begin live take to reach their steady state: 20 times their memory.
inline double settling_time(const Link& link) {
  double longest = link.detectors.empty() ? link.dead_time : 0;
  for (const Photodetector& each : link.detectors) longest = std::max(longest, each.dead_time);
  return 20 * (longest + (link.afterpulse > 0 ? link.afterpulse_delay : 0));
}

/// Each method calls `count(time)` for the counts that it settles, in order of time.
class Counter {
 public:
  Counter(const Link& link, const Photodetector& detector)
      : dead_time_(detector.dead_time),
        afterpulse_(link.afterpulse),
        afterpulse_delay_(link.afterpulse_delay),
        paralysable_(link.paralysable) {}

  void restart() {
    ready_ = -std::numeric_limits<double>::infinity();
    afterpulses_.clear();
  }

  /// Takes the next photon. Times must never fall.
  template <typename Count>
  void arrive(double time, Random& random, const Count& count) {
    advance(time, random, count);
    fire(time, random, count);
  }

  /// Says that no photon comes before `time`.
  template <typename Count>
  void advance(double time, Random& random, const Count& count) {
    while (!afterpulses_.empty() && afterpulses_.front() < time) {
      std::pop_heap(afterpulses_.begin(), afterpulses_.end(), std::greater<>());
      const double due = afterpulses_.back();
      afterpulses_.pop_back();
      fire(due, random, count);
    }
  }

 private:
  template <typename Count>
  void fire(double time, Random& random, const Count& count) {
    const bool alive = time >= ready_;
    if (alive || paralysable_) ready_ = time + dead_time_;
    if (!alive) return;
    if (afterpulse_ > 0 && random.uniform() < afterpulse_) {
      afterpulses_.push_back(ready_ + afterpulse_delay_ * random.exponential());
      std::push_heap(afterpulses_.begin(), afterpulses_.end(), std::greater<>());
    }
    count(time);
  }

  double dead_time_;
  double afterpulse_;
  double afterpulse_delay_;
  bool paralysable_;
  double ready_ = -std::numeric_limits<double>::infinity();  // when the dead time ends
  std::vector<double> afterpulses_;                          // a heap, earliest first
};

}  // namespace photonsync

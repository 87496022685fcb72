// Times a preamble on any clock, by the estimator that the settings choose.
#pragma once

#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "photonsync/detector.hpp"
#include "photonsync/timing.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/sync/start/correlation_timer.hpp"

namespace photonsync {

class FrameTimer {
 public:
  FrameTimer(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The light that is read before a start, and after it, in symbols.
  double before() const { return std::max(bayes_.before(), 0.0) + std::max(-clock_delay_, 0.0); }
  double after() const { return std::max<double>(bayes_.after(), slots_.length()) + clock_delay_; }
  /// How long after a slot's start its light is best counted from.
  double path_delay() const { return bayes_.peak_delay() - clock_delay_; }
  /// How late the link's own clock error makes the paper's correlator, which knows nothing of it.
  double clock_delay() const { return clock_delay_; }

  /// For a preamble that starts near `guess`, and whose slots are `period` long. The correlator is
  /// told that only if `clock_known`.
  template <typename Span>
  Timing time(const Excerpt<Span>& excerpt, double guess, double period, bool clock_known,
              Estimator estimator);

 private:
  template <typename Span>
  Timing time_steady(const Excerpt<Span>& excerpt, double guess, double period, bool clock_known,
                     Estimator estimator);

  model::Slots slots_;
  DetectorSettings settings_;
  double period_;
  double clock_delay_;
  bool counts_are_rates_;  // whether on and off symbols' mean counts give the signal and background
  BayesTimer bayes_;
  CorrelationTimer correlation_;
  CorrelationError correlation_error_;
  CorrelationError stretched_correlation_error_;  // for a correlator that is told the clock
  std::vector<double> times_;                     // tags on a stretched time axis
};

}  // namespace photonsync

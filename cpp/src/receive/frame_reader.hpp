#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "photonsync/detector.hpp"
#include "photonsync/timing.hpp"
#include "receive/acquire/sighting.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/payload/payload_reader.hpp"
#include "receive/score/scan.hpp"
#include "receive/timing/correlation_timer.hpp"
#include "receive/timing/edge_leak.hpp"
#include "receive/timing/spacing_check.hpp"

namespace photonsync {

/// Turns a sighting into a frame: times it, and reads its payload.
class FrameReader {
 public:
  FrameReader(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The cells of light that a frame needs before its lag, and from its lag on.
  std::int64_t before() const { return before_; }
  std::int64_t after() const { return after_; }
  /// The most that middle() reads on either side of a lag.
  std::int64_t preamble_reach() const { return std::max(before_, preamble_after_); }
  /// How long after a symbol's start its light is best counted from, in symbols.
  double path_delay() const { return bayes_.peak_delay() - clock_delay_; }

  /// But for its `clock_ppm`, the frame depends on the light and the sighting alone. `poll` is
  /// called during a long payload; if it throws, the reader is as it was.
  template <typename Input>
  Frame read(Input& input, const Sighting& sighting, const std::function<void()>& poll = {}) {
    const std::int64_t lag = sighting.lag;
    return input.with_excerpt(lag - before_, lag + after_, [&](const auto& excerpt) {
      return read(excerpt, input.time_of(lag, excerpt.reference), sighting, poll);
    });
  }
  /// Sighting::middle for a preamble near `lag`, by its own light.
  template <typename Input>
  Gaussian middle(Input& input, std::int64_t lag, double stretch) {
    return input.with_excerpt(lag - before_, lag + preamble_after_, [&](const auto& excerpt) {
      return middle(excerpt, input.time_of(lag, excerpt.reference), stretch);
    });
  }

  const LinkCheck& link_check() const { return check_; }
  const EdgeLeak& edge_leak() const { return leak_; }
  const SpacingCheck& spacing_check() const { return spacing_; }
  const std::vector<std::uint64_t>& first_preamble() const { return first_preamble_; }
  /// Carries on from those of another reader.
  void restore(const LinkCheck& check, const EdgeLeak& leak, const SpacingCheck& spacing,
               const std::vector<std::uint64_t>& first_preamble) {
    check_ = check;
    leak_ = leak;
    spacing_ = spacing;
    first_preamble_ = first_preamble;
  }

 private:
  template <typename Span>
  Frame read(const Excerpt<Span>& excerpt, double at_lag, const Sighting& sighting,
             const std::function<void()>& poll);
  template <typename Span>
  Gaussian middle(const Excerpt<Span>& excerpt, double at_lag, double stretch);
  /// Times a preamble that starts near `guess`, and whose symbols are `period` long.
  template <typename Span>
  Timing time(const Excerpt<Span>& excerpt, double guess, double period, bool clock_known,
              Estimator estimator);

  Preamble preamble_;
  int length_;
  DetectorSettings settings_;
  double period_;
  double mean_edge_;
  double clock_delay_;  // of the paper's correlation peak, which knows nothing of the clock error
  bool counts_are_rates_;  // whether on and off symbols' mean counts give the signal and background
  bool keeps_light_in_;  // whether the link leaves off symbols with steady light up to their edges
  BayesTimer bayes_;
  CorrelationTimer correlation_;
  CorrelationError correlation_error_;
  CorrelationError stretched_correlation_error_;  // for a correlator that is told the clock
  PayloadReader payload_;
  std::int64_t before_;
  std::int64_t after_;
  std::int64_t preamble_after_;
  LinkCheck check_;
  EdgeLeak leak_;
  SpacingCheck spacing_;
  std::vector<std::uint64_t> first_preamble_;
  std::vector<double> times_;  // tags on a stretched time axis
};

}  // namespace photonsync

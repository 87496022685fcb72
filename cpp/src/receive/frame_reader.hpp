#pragma once

#include <algorithm>
#include <cmath>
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

namespace photonsync {

/// Turns a sighting into a frame: times it, and reads its payload.
class FrameReader {
 public:
  FrameReader(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The cells of light that a frame needs before its lag, and from its lag on.
  std::int64_t before() const { return before_; }
  std::int64_t after() const { return after_; }
  /// How long after a symbol's start its light is best counted from, in symbols.
  double path_delay() const { return bayes_.peak_delay() - clock_delay_; }

  /// The frame depends on the light and the sighting alone. `poll` is called during a long
  /// payload; if it throws, the reader is as it was.
  template <typename Input>
  Frame read(Input& input, const Sighting& sighting, const std::function<void()>& poll = {}) {
    const auto lags = sighting.lags.begin();
    const auto [first, last] = std::minmax_element(lags, lags + sighting.size);
    return input.with_excerpt(*first - before_, *last + after_, [&](const auto& excerpt) {
      guesses_.clear();
      std::for_each(lags, lags + sighting.size, [&](std::int64_t lag) {
        guesses_.push_back(input.time_of(lag, excerpt.reference));
      });
      return read(excerpt, sighting, poll);
    });
  }

  bool link_mismatch() const { return check_.failed(); }
  const std::vector<std::uint64_t>& first_preamble() const { return first_preamble_; }

  template <typename Archive>
  void archive(Archive& archive) {
    archive(check_, first_preamble_);
  }

 private:
  template <typename Span>
  Frame read(const Excerpt<Span>& excerpt, const Sighting& sighting,
             const std::function<void()>& poll);
  /// Times a preamble near one of `guesses_`, whose symbols are `period` long.
  template <typename Span>
  Timing time(const Excerpt<Span>& excerpt, double period, bool clock_known);

  Preamble preamble_;
  int length_;
  DetectorSettings settings_;
  double period_;
  double mean_edge_;
  double clock_delay_;  // of the paper's correlation peak, which knows nothing of the clock error
  bool counts_are_rates_;  // whether on and off symbols' mean counts give the signal and background
  BayesTimer bayes_;
  CorrelationTimer correlation_;
  CorrelationError correlation_error_;
  CorrelationError stretched_correlation_error_;  // for a correlator that is told the clock
  PayloadReader payload_;
  std::int64_t before_;
  std::int64_t after_;
  LinkCheck check_;
  std::vector<std::uint64_t> first_preamble_;
  std::vector<double> guesses_;  // at the start
  std::vector<double> times_;    // tags on a stretched time axis
};

}  // namespace photonsync

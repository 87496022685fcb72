// Wires the stages that turn a sighting into a frame: its start, its clock and its payload.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

#include "receive/acquire/sighting.hpp"
#include "receive/diagnostics/frame_checks.hpp"
#include "receive/payload_reader.hpp"
#include "receive/sync/clock/spacing_check.hpp"
#include "receive/sync/start/frame_timer.hpp"

namespace photonsync {

class FrameReader {
 public:
  /// All that one frame hands to the next.
  struct Memory {
    PayloadReader::Memory payload;
    SpacingCheck spacing;
  };

  FrameReader(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The cells of light that a frame needs before its lag, and from its lag on.
  std::int64_t before() const { return before_; }
  std::int64_t after() const { return after_; }
  /// The most that middle() reads on either side of a lag.
  std::int64_t preamble_reach() const { return std::max(before_, preamble_after_); }
  double path_delay() const { return timer_.path_delay(); }

  /// Gives a sighting the stretch that other frames have shown, unless its own will be measured.
  Sighting on_clock(Sighting sighting, Gaussian stretch) const;
  /// `poll` is called during a long payload; if it throws, the reader and `checks` are as they
  /// were.
  template <typename Input>
  Frame read(Input& input, const Sighting& sighting, const std::function<void()>& poll,
             FrameChecks& checks) {
    const std::int64_t lag = sighting.lag;
    return input.with_excerpt(lag - before_, lag + after_, [&](const auto& excerpt) {
      return read(excerpt, input.time_of(lag, excerpt.reference), sighting, poll, checks);
    });
  }
  /// Sighting::middle for a preamble near `lag`, by its own light.
  template <typename Input>
  Gaussian middle(Input& input, std::int64_t lag, double stretch) {
    return input.with_excerpt(lag - before_, lag + preamble_after_, [&](const auto& excerpt) {
      const double at_lag = input.time_of(lag, excerpt.reference);
      const double period = period_ * stretch;
      const Timing timing = timer_.time(excerpt, at_lag, period, true, Estimator::bayes);
      const double middle = timing.start + period * slots_.mean_edge();
      return Gaussian{(middle - at_lag) / cell_, timing.std / cell_};
    });
  }

  Memory memory;

 private:
  template <typename Span>
  Frame read(const Excerpt<Span>& excerpt, double at_lag, const Sighting& sighting,
             const std::function<void()>& poll, FrameChecks& checks);
  /// The length of a sighting's slots.
  Gaussian period_of(const Sighting& sighting) const;
  FrameGuess guess(const model::Light& light, double at_lag, double start, const Timing& timing,
                   Gaussian period) const;

  model::Slots slots_;
  DetectorSettings settings_;
  double extinction_;
  double period_;
  double cell_;          // in symbols
  bool keeps_light_in_;  // whether the link leaves off symbols with steady light up to their edges
  FrameTimer timer_;
  PayloadReader payload_;
  std::int64_t before_;
  std::int64_t after_;
  std::int64_t preamble_after_;
};

}  // namespace photonsync

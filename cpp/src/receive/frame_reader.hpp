// Turns a sighting into a frame: its start, its clock and its payload.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "receive/acquire/sighting.hpp"
#include "receive/diagnostics/frame_checks.hpp"
#include "receive/payload_reader.hpp"
#include "receive/sync/clock/spacing_check.hpp"
#include "receive/sync/start/frame_timer.hpp"

namespace photonsync {

/// A frame whose payload may still be coming. Times count symbols from the frame's `reference`.
struct OpenFrame {
  Frame frame;
  std::int64_t lag = 0;
  double at_lag = 0;
  double retimed = 0;  ///< how far the start has moved since the payload was begun
  Gaussian spaced;     ///< the length of its slots by a train's spacing; a `std` of 0 if unknown
  PayloadReader::Place place;
  framing::OpenPayload payload;
  PayloadReader::ClockRecord lit_clock;  ///< up to the last window with light
  tracking::ClockPath path;              ///< thinned out, as far as the frame holds the payload
  bool has_light = false;                ///< in the last window

  bool finished() const { return place.finished; }
};

class FrameReader {
 public:
  /// The state that carries over from one frame to the next.
  struct Memory {
    /// For the next frame, and for the one after it. In a long recording, odd and even frames each
    /// learn from their own kind, so that two threads can read them and give the same results.
    PayloadReader::Memory payload, other_payload;
    SpacingCheck spacing;
  };

  FrameReader(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The cells of light that a frame needs before its lag, and from its lag on to be opened.
  std::int64_t before() const { return before_; }
  std::int64_t after() const { return after_; }
  /// The most that any window of its payload needs, unless that is open-ended.
  std::int64_t whole() const { return whole_; }
  /// The cells of light that the next window needs: the first, and one past the last.
  std::pair<std::int64_t, std::int64_t> needed(const OpenFrame& open) const;
  /// The most that middle() reads on either side of a lag.
  std::int64_t preamble_reach() const { return std::max(before_, preamble_after_); }
  /// Whether open() reads all of a payload.
  bool has_one_window() const {
    return !settings_.open_ended &&
           payload_.first_reach(settings_.payload) == slots_.length() + settings_.payload;
  }
  double path_delay() const { return timer_.path_delay(); }

  /// Gives a sighting the stretch learned from other frames, unless its own will be measured.
  Sighting on_clock(Sighting sighting, Gaussian stretch) const;
  /// Times a frame and reads the first window of its payload. `later` are the frames that begin
  /// within the light that this needs.
  template <typename Input>
  OpenFrame open(Input& input, const Sighting& sighting, const std::vector<Sighting>& later,
                 FrameChecks& checks, Activity& activity);
  /// Reads the next window.
  template <typename Input>
  void read_on(Input& input, OpenFrame& open, const std::vector<Sighting>& later,
               Activity& activity);
  /// Whether read_on() can take a frame that was saved.
  bool can_read_on(const OpenFrame& open) const;
  /// The soft bits that are now certain. After the last of them, the frame is whole.
  BitBlock give(OpenFrame& open) const;
  /// Sighting::middle for a preamble near `lag`, by its own light.
  template <typename Input>
  Gaussian middle(Input& input, std::int64_t lag, double stretch) {
    return input.with_excerpt(
        lag - before_, lag + preamble_after_, room_, [&](const auto& excerpt) {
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
  void read_head(const Excerpt<Span>& excerpt, const Sighting& sighting, double next_frame,
                 OpenFrame& open, FrameChecks& checks, Activity& activity);
  PayloadReader::Window read_window(const model::Light& light, const PayloadLimits& limits,
                                    OpenFrame& open, Activity& activity);
  /// The lag of the first `later` frame that cuts short a payload due to end at cell `end`. `own`
  /// returns the number of mismatches in that payload's preamble.
  template <typename Input, typename Own>
  std::optional<std::int64_t> next_lag(Input& input, const std::vector<Sighting>& later, double end,
                                       const Own& own);
  template <typename Input>
  std::int64_t mismatches(Input& input, const Sighting& sighting);
  /// The length of a sighting's slots.
  Gaussian period_of(const Sighting& sighting) const;
  FrameGuess guess(double start, const Timing& timing, Gaussian period) const;
  std::int64_t most_symbols() const;

  model::Slots slots_;
  DetectorSettings settings_;
  double extinction_;
  double period_;
  double cell_;        // in symbols
  bool is_leak_free_;  // whether no light leaks into off symbols
  ExcerptRoom room_;
  FrameTimer timer_;
  PayloadReader payload_;
  std::int64_t before_;
  std::int64_t after_;
  std::int64_t whole_;
  std::int64_t preamble_after_;
};

}  // namespace photonsync

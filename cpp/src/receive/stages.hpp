// The stages that depend on the link, and are rebuilt when it changes:
//
//   input → scanner → finder → repeat finder, if there is a period → (wait for the payload)
//   → frame reader
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "receive/acquire/finder.hpp"
#include "receive/acquire/repeat/repeat_finder.hpp"
#include "receive/frame_reader.hpp"
#include "receive/input/gated_input.hpp"

namespace photonsync {

struct Stages {
  /// `link` is the one behind the input.
  Stages(const Preamble& preamble, const DetectorSettings& settings, const ScoreRule& rule,
         const Link& link)
      : slots(model::slots_of(preamble)),
        has_payload(settings.payload > 0),
        reader(preamble, settings, link),
        gates(GatedInput::gates_for(link, most_gates(settings, slots))),
        // With rates 1 / length apart, a frame's ends are at most a quarter of a symbol off.
        scanner(slots, settings.period > 0 ? RepeatFinder::range(settings) : rule.stretch_range(),
                settings.period > 0 ? RepeatFinder::lane_spacing(slots) : 1.0 / slots.length(),
                gates),
        ends{std::llround((0.5 + std::abs(reader.path_delay())) * cells_per_symbol),
             settings.ticks > 0},
        finder(slots, rule, ends, settings.remember_idle) {
    if (settings.period == 0) return;
    repeats.emplace(slots, settings,
                    RepeatFinder::Rules{rule.threshold, finder.delay() + finder.lag_error(),
                                        reader.preamble_reach(), ends, isi_rate_bias()},
                    scanner);
  }

  static double most_gates(const DetectorSettings& settings, const model::Slots& slots) {
    // A gate must hold the pulses as they drift at a rate that is not yet known.
    const double drift = settings.rate_tolerance * slots.length();
    // A train's frames are sought at lags twice as far apart.
    return std::min({settings.period > 0 ? 4.0 : 8.0, 1 / (drift + 0.125),
                     settings.ticks > 0 ? settings.ticks : settings.chips});
  }
  /// A path's tail delays an edge by more after a run of ones, which can look like a slow drift.
  double isi_rate_bias() const { return std::abs(reader.path_delay()) / (2 * slots.length()); }
  /// The most cells from a frame's lag until it is returned. For an open-ended frame, they count
  /// from the end of its light.
  std::int64_t delay() const {
    const std::int64_t sighted =
        (repeats ? repeats->delay() : finder.delay() + finder.lag_error()) + scanner.overhang();
    if (!has_payload) return std::max(sighted, reader.after() + cells_per_group);
    // A payload waits until no frame can still turn up within it.
    return reader.whole() + std::max(sighted, reader.preamble_reach()) + cells_per_group;
  }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag() const {
    return repeats ? repeats->earliest_lag() : finder.earliest_lag();
  }
  /// Darkness longer than this, between tags, can be skipped.
  std::int64_t gap() const {
    return std::max(delay() + reader.before(), repeats ? repeats->memory() : 0) + cells_per_group;
  }
  /// Makes `cell` the next to be scanned.
  void seek(std::int64_t cell) {
    scanner.seek(cell);
    if (repeats) repeats->seek(scanner);
  }

  model::Slots slots;
  bool has_payload;
  FrameReader reader;
  std::optional<FrameReader> second_reader;  ///< for a second thread, once there is one
  std::int64_t gates;
  Scanner scanner;
  Examiner::Ends ends;
  Finder finder;
  std::optional<RepeatFinder> repeats;
};

}  // namespace photonsync

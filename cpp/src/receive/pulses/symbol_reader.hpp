// Runs clock recovery and demodulation on pulses, a window of symbols at a time.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <vector>

#include "receive/diagnostics/activity.hpp"
#include "receive/framing/run_end.hpp"
#include "receive/pulses/symbol_clock.hpp"
#include "receive/pulses/symbol_odds.hpp"

namespace photonsync::pulses {

/// Fills `light` with the photons in a range of time, and describes their detectors.
using LightSource = std::function<void(model::Range wanted, model::FramePhotons& light)>;

/// How far a frame has been read. Times are in slots from the marker's tick.
struct Reading {
  Marker marker;
  std::size_t block = 1;  ///< symbols
  std::size_t first = 0;  ///< the next window's first symbol, counted from the preamble's
  std::size_t done = 0;   ///< symbols that have been read, the preamble's too
  tracking::ClockTracker::Belief belief{};
  model::Levels levels;  ///< a pulse's photons, and those of the background in a slot
  double late = 0;       ///< the constant bias of the SymbolClock
  double slip_chance = 0;
  std::array<tracking::ClockReading, 2> ends{};
  tracking::ClockPath path;  ///< a reading for each so many blocks
  /// These two come with the first window.
  Gaussian start;
  model::Levels first_levels;
  framing::RunEnd light{tuning::pause_nats, tuning::longest_pause};
  bool follows_light = false;  ///< whether the payload ends with its light
  bool has_light = true;       ///< in the last window
  Frame held;                  ///< symbols that have been read but not given out
};

/// The mean length of the slots that have been read.
Gaussian measured_period(const Reading& reading);

/// Where a payload must stop.
struct PayloadLimits {
  std::size_t symbols = 0;
  double time = HUGE_VAL;       ///< such as the next frame's start
  double last_tick = HUGE_VAL;  ///< of the recording, or its last tag
  bool may_go_on = false;       ///< whether darkness may follow that, as with tags
};

/// It keeps scratch memory, so each thread needs its own.
class SymbolReader {
 public:
  /// `link` is the one behind the input, whose chips or ticks are `bin` slots wide.
  SymbolReader(const Layout& layout, const Link& link, double bin);

  const model::LonePulse& pulse() const { return pulse_; }
  model::Range gate() const { return pulse_.gate(); }
  /// How far from a slot its photons may lie.
  double reach() const { return reach_; }
  /// The most slots that needed() spans, for a payload of so many symbols.
  double longest_window(std::size_t symbols) const;

  Reading open(const Marker& marker, std::size_t symbols) const;
  /// The light that the next window may read.
  model::Range needed(const Reading& reading, std::size_t symbols) const;
  /// Reads one window, and returns whether that was the last.
  bool read(const LightSource& source, const PayloadLimits& limits, Reading& reading,
            Activity& activity);
  /// The last window, its light and its clock.
  const SymbolWindow& window() const { return window_; }
  const model::FramePhotons& light() const { return light_; }
  const tracking::ClockPath& path() const { return path_; }
  void add_stray_light(StrayLight& stray) { odds_.add_stray_light(blurred_pulse(path_), stray); }
  /// The effective bin width in that window, including the blur from clock error.
  double blurred_bin() const { return blurred_bin_; }

  /// The bits that the same likelihood gives with the true clock and levels.
  std::vector<std::uint8_t> read_knowing(const LightSource& source, double start, double period,
                                         model::Levels levels, std::size_t symbols);

 private:
  SymbolWindow next_window(const Reading& reading, std::size_t wanted) const;
  model::Range light_for(const SymbolWindow& window, const tracking::ClockPath& path) const;
  /// The symbols of the frame, up to `most`, whose middle comes before a time.
  std::size_t symbols_before(double time, std::size_t most, const tracking::ClockPath& path) const;
  const model::LonePulse& blurred_pulse(const tracking::ClockPath& path);
  double fit_of(const tracking::ClockPath& path, model::Levels levels);
  /// A few noisy symbols after the marker can make the tracker lock a slot off. So this starts it
  /// at several rates, and keeps the likeliest path.
  void try_each_rate(Reading& reading, double end);
  /// With one chip a slot the light hardly shows the clock, but the counter usually shares the
  /// transmitter's. This uses the chips' clock as the path, if it fits about as well.
  bool lock_to_chips(const Reading& reading);
  void read_start(Reading& reading);
  /// The window's blocks up to the last that has light.
  std::size_t lit_blocks(const Reading& reading) const;
  void follow_light(std::size_t first, std::size_t last, Reading& reading);
  /// Adds the window's symbols up to `until` to those held.
  void take(std::size_t until, Reading& reading, Activity& activity);

  Layout layout_;
  Link link_;
  double bin_;
  model::LonePulse pulse_;
  double reach_;
  std::map<int, model::LonePulse> blurred_;
  double blurred_bin_ = 0;
  SymbolClock clock_;
  SymbolOdds odds_;

  SymbolWindow window_;
  model::FramePhotons light_;
  tracking::ClockPath path_;
  std::vector<model::Levels> levels_;  // of each block
};

}  // namespace photonsync::pulses

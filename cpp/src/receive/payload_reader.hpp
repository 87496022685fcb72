// Runs clock recovery, demodulation and framing on a payload, a window of slots at a time.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <vector>

#include "model/slots.hpp"
#include "photonsync/detector.hpp"
#include "receive/demod/demodulator.hpp"
#include "receive/diagnostics/activity.hpp"
#include "receive/framing/open_payload.hpp"
#include "receive/sync/clock/slot_clock.hpp"

namespace photonsync {

/// What a frame's preamble gives its payload. Times are on the light's time axis.
struct FrameGuess {
  double start;  ///< before any path delay
  /// The length of its slots. A `std` of 0 takes that to be the link's, up to a typical clock.
  Gaussian period;
  model::Levels levels;
  double dark_slots;  ///< how many have shown the background
};

/// What may end a payload. Times are on the light's time axis.
struct PayloadLimits {
  static constexpr double never = std::numeric_limits<double>::infinity();

  double recording = never;
  double kept = never;  ///< where the light at hand stops, though the recording may go on
  double next_frame = never;
  bool darkness = false;  ///< whether that stops it too
};

/// The clock in a preamble, by its light and that of the payload up to the first gap or jump.
struct PreambleClock {
  Gaussian period;
  double covariance = 0;  ///< of that with the time of the preamble's mean edge
  double walk = 0;        ///< see tuning::ClockModel

  /// The standard deviation of a start that lies `lever` slots before the mean edge, if the
  /// preamble alone times that edge to within `own`.
  double start_deviation(double own, double lever) const;
};

/// It keeps scratch memory, so each thread needs its own.
class PayloadReader {
 public:
  /// A clock is followed to about this share of the guess. A caller keeps that much more light.
  static constexpr double max_drift = 0.005;

  /// The state that carries over from one payload to the next.
  struct Memory {
    demod::BackgroundMemory background;
    tracking::ClockTracker::Belief::Each clocks{};  ///< the chance of each kind
  };
  /// How the clock has run.
  struct ClockRecord {
    std::array<tracking::ClockReading, 2> ends{};  ///< see ClockPath
    Gaussian unbroken_rate;                        ///< up to the first gap or jump
    double slip_chance = 0;
  };
  /// The state that one window passes to the next. Slots count from the preamble's first.
  struct Place {
    double start = 0;  ///< of the line that the clock is measured against, in the light's time
    double period = 1;
    int block_bits = 5;
    double kept = 1;             ///< see FramePhotons::thin
    double most_background = 0;  ///< an upper limit from the preamble, before thinning
    std::int64_t wanted = 0;     ///< slots, in the whole frame
    std::int64_t first = 0;      ///< of the next window
    std::int64_t done = 0;       ///< the slots before this one are read
    bool finished = false;
    tracking::ClockTracker::Belief belief{};
    demod::LevelState levels{};
    ClockRecord clock;

    bool clock_lost() const { return clock.slip_chance > tuning::most_slip_chance; }
    /// The mean over the frame, by the light alone.
    Gaussian mean_period() const;
    /// When a slot of the next window should begin.
    double time(double slot) const { return start + (slot + belief.line().late(slot)) * period; }
  };
  /// What a window shows besides its slots.
  struct Window {
    tracking::ClockPath path;
    /// Whether each new slot's levels can be told from the background alone.
    std::vector<bool> above_background;
    Activity activity;
    /// These two come from a frame's first window.
    PreambleClock preamble;
    bool edges_scatter = false;  ///< whether the edges scatter about a steady clock
  };

  PayloadReader(model::Slots preamble, const Link& link, double lit_share = 0.5);

  /// Before a payload of up to `symbols`. With none, only the clock in the preamble is measured.
  Place begin(const FrameGuess& guess, std::int64_t symbols, const Memory& memory) const;
  /// The slots that the first window may reach to, from the preamble's first.
  std::int64_t first_reach(std::int64_t symbols) const;
  /// The light that a later window needs.
  model::Range needed(const Place& place) const;
  /// Whether a place that was saved can be that of a later window.
  bool can_read_on(const Place& place, std::int64_t symbols) const;
  /// Reads the next window, which takes a millisecond or so, and appends its new slots.
  Window read(const model::Light& light, const PayloadLimits& limits, Place& place, Memory& memory,
              framing::SoftSlots& slots);
  /// The bits that the same likelihood gives with the true clock and levels.
  std::vector<std::uint8_t> read_knowing(const model::Light& light, double start, double period,
                                         model::Levels levels, std::size_t symbols);

 private:
  /// Takes the photons of a window, with room for its clock to leave `path`.
  void load(const model::Light& light, const tracking::SlotWindow& window,
            const tracking::ClockPath& path, double end, double kept);
  /// Estimates the clock and, if there are unknown slots, the levels, each in turn.
  tracking::ClockPath synchronize(const tracking::SlotWindow& window, bool has_unknown,
                                  const tracking::ClockTracker::Belief& prior);
  /// Takes what a frame's first window shows of the clock in its preamble.
  void measure_preamble(Place& place, Window& window) const;
  /// Of the slots from `begin` to `end` of the window that was read last.
  void describe(const float* llr, std::size_t begin, std::size_t end, const Place& place,
                Window& window) const;
  /// The time at which the light clearly ends within the next window, or else `end`.
  double end_of_light(const model::Light& light, const Place& place, double end, double kept) const;

  model::Slots preamble_;
  Link link_;
  model::SlotLikelihood likelihood_;
  model::FramePhotons photons_;
  tracking::SlotClock clock_;
  demod::Demodulator demodulator_;
};

}  // namespace photonsync

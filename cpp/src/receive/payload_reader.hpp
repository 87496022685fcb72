// Wires the clock, the demodulator and the framing together, a window of slots at a time.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "model/slots.hpp"
#include "photonsync/detector.hpp"
#include "receive/demod/demodulator.hpp"
#include "receive/sync/clock/slot_clock.hpp"

namespace photonsync {

/// What a frame's preamble has shown. Times are the light's own.
struct FrameGuess {
  double start;  ///< before any path delay
  /// The length of its slots. A `std` of 0 takes that to be the link's, up to a typical clock.
  Gaussian period;
  model::Levels levels;
  double end;         ///< of the recording
  double kept_until;  ///< where the light at hand stops, though the recording may go on
};

/// The clock in a preamble, by its light and that of the payload up to the first gap or jump.
struct PreambleClock {
  Gaussian period;
  double covariance = 0;  ///< of that with the time of the preamble's mean edge
  double walk = 0;        ///< see tuning::ClockModel

  /// The standard deviation of a start `lever` slots before a time that the preamble alone shows to
  /// within `own`.
  double start_deviation(double own, double lever) const;
};

/// It keeps scratch memory, so each thread needs its own.
class PayloadReader {
 public:
  /// A clock is followed to about this share of the guess. A caller keeps that much more light.
  static constexpr double max_drift = 0.005;

  /// What one frame's payload tells of the next.
  struct Memory {
    demod::BackgroundMemory background;
    tracking::ClockTracker::Belief::Each clocks{};  ///< the chance of each kind
  };
  struct Result {
    PreambleClock preamble;
    Gaussian period;  ///< the mean over the frame, by the light alone
    bool ragged;      ///< whether a steady clock with the link's edges did not fit
  };

  PayloadReader(model::Slots preamble, const Link& link);

  /// Fills in the payload of `frame`, with up to `symbols` symbols and with `clock_phase` counted
  /// from the guess's start. With none, it only measures the clock in the preamble. `poll` is
  /// called every few milliseconds, and may throw.
  Result read(const model::Light& light, const FrameGuess& guess, std::size_t symbols,
              Memory& memory, const std::function<void()>& poll, Frame& frame);
  /// The bits that the same likelihood gives when it is told the clock and the levels.
  std::vector<std::uint8_t> read_knowing(const model::Light& light, double start, double period,
                                         model::Levels levels, std::size_t symbols);

 private:
  /// Takes the photons of a window, with room for its clock to leave `path`.
  void load(const model::Light& light, const tracking::SlotWindow& window,
            const tracking::ClockPath& path, double end, double kept);
  /// Finds the clock, and the levels if there are unknown slots. Each sharpens the other.
  tracking::ClockPath synchronize(const tracking::SlotWindow& window, bool has_unknown,
                                  const tracking::ClockTracker::Belief& prior);

  model::Slots preamble_;
  Link link_;
  model::SlotLikelihood likelihood_;
  model::FramePhotons photons_;
  tracking::SlotClock clock_;
  demod::Demodulator demodulator_;
};

}  // namespace photonsync

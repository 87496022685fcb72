// The payload stage: follows the clock and the levels through a frame, and gives soft bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "receive/payload/clock_fit.hpp"
#include "receive/payload/level_follower.hpp"

namespace photonsync {

/// Boundaries cling to those of wide bins, which hides a drift of about a sixth of one.
inline double hidden_drift(double bin) { return bin / 6; }

/// What is known of a frame's clock from its preamble. Times are the light's own.
struct ClockGuess {
  double start;   ///< when the frame was sent, before any path delay
  double period;  ///< the length of its symbols
  /// The standard deviation of `period`, or 0 where it is taken on trust.
  double period_std = 0;
};

/// The clock in a preamble, by its light, that of the payload and what is likely of clocks.
struct PreambleClock {
  payload::Estimated period;
  double walk = 0;             ///< FittedClock::rms_walk
  double reach = 0;            ///< symbols from the preamble's middle to that of all the light
  double reach_deviation = 0;  ///< of the time that those take

  /// The standard deviation of a start `lever` symbols before a time that the preamble shows to
  /// within `own`.
  double start_deviation(double own, double lever) const;
};

/// The fields are those of Frame.
struct Payload {
  std::vector<std::uint64_t> photons;
  std::vector<float> llr;
  std::vector<std::uint8_t> bits;
  std::vector<float> clock_phase;
  bool clock_lost = false;

  struct Clock {
    payload::Estimated period;  ///< over the whole frame, from the light alone
    PreambleClock preamble;
    bool ragged;  ///< whether a steady clock with the link's edges did not fit
  };
  std::optional<Clock> clock;  ///< none if it was not measured
};

/// The result depends on the arguments alone. The reader keeps scratch memory, so each thread needs
/// its own. A Span is a TagSpan, or a CountSpan of 8 or 32 bits.
class PayloadReader {
 public:
  /// The rate is sought within this share of the guess. A caller keeps that much more light.
  static constexpr double max_drift = 0.005;

  PayloadReader(const Preamble& preamble, const Link& link);

  /// Reads up to `symbols` symbols after the preamble, while the recording lasts, which is until
  /// `end`. With none, it measures the clock in the preamble. `poll` is called every few
  /// milliseconds, and may throw.
  template <typename Span>
  Payload read(const Span& light, ClockGuess guess, std::int64_t symbols, double end,
               const std::function<void()>& poll = {});
  /// The same demodulator, told the true start and length of the symbols.
  template <typename Span>
  Payload read_with_clock(const Span& light, double start, double period, std::int64_t symbols);

 private:
  struct Light;
  /// What one window of symbols hands to the next.
  struct Handover {
    payload::Axis axis;       ///< from the window's first boundary
    std::size_t known;        ///< how many of the preamble's symbols it begins with
    double phase_deviation;   ///< of that boundary, or 0 if the preamble shows it
    payload::RatePrior rate;  ///< about the axis's
    payload::LevelPrior levels;
    double walk = 0;
    bool adrift = false;  ///< whether it coasted so far that it may have slipped
  };

  /// The symbols that follow the preamble with no break. Light after a gap or a jump of the phase
  /// may be another frame's, so it has no say in the preamble's clock.
  struct Head {
    Handover from;
    std::size_t symbols;
    std::vector<payload::BlockLevels> levels;
  };

  PreambleClock clock_of_head(const Light& light, const Head& head);
  Payload read(const Light& light, ClockGuess guess, std::int64_t symbols, bool tracking,
               const std::function<void()>& poll);
  /// The last so many of the preamble's bits.
  const std::uint8_t* known_bits(std::size_t known) const;
  /// Takes the photons of so many symbols into `window_`, with room for their drift.
  void cover(const Light& light, payload::Axis axis, double symbols);
  payload::LevelPrior preamble_levels(std::size_t known);
  /// Fits the clock through `unknown` symbols. It may turn the axis to the rate that it finds.
  const payload::FittedClock& track(const Light& light, Handover& from, std::size_t unknown,
                                    const std::vector<payload::BlockLevels>& levels);
  /// The same through the first `keyed` of them, into `coasting_`, which then coasts. Fitted to
  /// darkness, it would follow the noise.
  void coast(const Light& light, Handover& from, std::size_t keyed, std::size_t unknown);
  /// Counts the unknown symbols between a clock's boundaries, and follows their levels.
  void count(const Light& light, const Handover& from, const payload::FittedClock& clock,
             std::size_t unknown);
  /// Counts them by a clock that was `fitted` at the levels `handed` over, and fits it again if
  /// they have changed or the light has ended. Returns the clock, and the symbols that it rests on.
  std::pair<const payload::FittedClock*, std::size_t> count_and_refit(
      const Light& light, Handover& from, const Handover& handed,
      const payload::FittedClock& fitted, std::size_t unknown);

  Preamble preamble_;
  payload::CountLaw law_;
  payload::Patterns patterns_;
  payload::PhotonWindow window_;
  double window_reach_ = 0;  // how far along the axis `window_` reaches
  bool smeared_ = false;     // whether track() last took blurred edges
  payload::PhaseLikelihood likelihood_;
  payload::ClockFitter fitter_;
  payload::FittedClock coasting_;
  payload::LevelFollower follower_;
  payload::SymbolCounts counts_;
};

}  // namespace photonsync

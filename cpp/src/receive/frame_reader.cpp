#include "receive/frame_reader.hpp"

#include <cmath>
#include <optional>

#include "receive/demod/mismatches.hpp"
#include "receive/framing/payload_end.hpp"
#include "receive/input/input.hpp"

namespace photonsync {
namespace {

double steps_in_symbol(const DetectorSettings& settings) {
  return settings.ticks > 0 ? settings.ticks : settings.chips;
}

}  // namespace

FrameReader::FrameReader(const Preamble& preamble, const DetectorSettings& settings,
                         const Link& link)
    : slots_(model::slots_of(preamble)),
      settings_(settings),
      extinction_(link.extinction),
      period_(link.period()),
      cell_(period_ / cells_per_symbol),
      keeps_light_in_(!link.smeared() && link.afterpulse == 0 && link.duty_distortion <= 0),
      timer_(preamble, settings, link),
      payload_(slots_, link) {
  // Two symbols cover the search around a guess, and one more the rounding to cells and chips.
  const auto cells = [&](double symbols) {
    return static_cast<std::int64_t>(
        std::ceil((symbols + 3) / (1 - settings.rate_tolerance) / cell_));
  };
  const double drift = settings.payload > 0 ? 1 + PayloadReader::max_drift : 1;
  before_ = cells(timer_.before());
  preamble_after_ = cells(timer_.after());
  after_ =
      std::max(cells(static_cast<double>(slots_.length() + settings.payload) * period_ * drift),
               preamble_after_);
}

Sighting FrameReader::on_clock(Sighting sighting, Gaussian stretch) const {
  if (stretch.mean == 1 || settings_.payload > 0 || sighting.stretch_std > 0) return sighting;
  sighting.lag -= std::llround((stretch.mean - 1) * slots_.mean_edge() * cells_per_symbol);
  sighting.stretch = stretch.mean;
  sighting.stretch_std = stretch.std;
  return sighting;
}

Gaussian FrameReader::period_of(const Sighting& sighting) const {
  // A rate that was searched for, in one preamble, is no surer than its bins allow.
  const double searched = settings_.period > 0 ? 0 : settings_.rate_tolerance;
  const double least_std =
      std::min(1 / steps_in_symbol(settings_) / 6 / slots_.length(), searched / 2);
  return {period_ * sighting.stretch, period_ * std::max(sighting.stretch_std, least_std)};
}

FrameGuess FrameReader::guess(const model::Light& light, double at_lag, double start,
                              const Timing& timing, Gaussian period) const {
  const double off =
      std::max(timing.background + extinction_ * timing.signal, 0.5 / slots_.length());
  const double on = std::max(timing.background + timing.signal, off + 0.1 * std::sqrt(off));
  // The tracker reads the preamble again, so a rate that came from there says only where to look.
  if (settings_.period == 0 && period.std > 0) {
    const double searched = settings_.rate_tolerance > 0 ? 0.75 * settings_.rate_tolerance : 1;
    period.std = std::min(0.5 / slots_.length(), searched);
  }
  return {start,
          period,
          {on, off},
          framing::recording_end(light, timing.background),
          at_lag + static_cast<double>(after_) * cell_ - 1};
}

template <typename Span>
Frame FrameReader::read(const Excerpt<Span>& excerpt, double at_lag, const Sighting& sighting,
                        const std::function<void()>& poll, FrameChecks& checks) {
  const double length = slots_.length();
  const double lever = slots_.mean_edge();
  const bool by_correlation = settings_.estimator == Estimator::correlation;
  // The paper's correlator is told the clock only where the receiver measures it.
  const bool measures = settings_.payload > 0 || sighting.stretch_std > 0 || sighting.stretch != 1;
  // The correlator is late by the path's delay, and its `std` is an RMS error.
  const double late = by_correlation ? path_delay() + (measures ? 0 : timer_.clock_delay()) : 0;
  PreambleClock clock{period_of(sighting)};
  const Gaussian& period = clock.period;
  const auto time_near = [&](double guess, bool clock_known) {
    Timing own = timer_.time(excerpt, guess, period.mean, clock_known, settings_.estimator);
    if (sighting.middle.std > 0) {
      own.start = at_lag + sighting.middle.mean * cell_ - period.mean * lever + late;
      own.std = std::hypot(sighting.middle.std * cell_, late);
    }
    return own;
  };
  Timing timing = time_near(at_lag, measures);

  Frame frame;
  std::optional<Gaussian> reported;
  if (period.std > 0) reported = period;
  bool ragged = false;
  // The preamble cannot improve on a clock that drifts by under 0.01 symbol along it.
  if (settings_.payload > 0 || period.std * length > 0.01) {
    const PayloadReader::Result read = payload_.read(
        excerpt.light, guess(excerpt.light, at_lag, timing.start - late, timing, period),
        static_cast<std::size_t>(settings_.payload), memory.payload, poll, frame);
    ragged = read.ragged;
    const Gaussian& own = settings_.payload > 0 ? read.period : read.preamble.period;
    // The spacing of a train mostly gives the clock more closely, unless the payloads belie it.
    const bool spaced = settings_.period > 0 && reported && memory.spacing.agrees(own, *reported);
    if (!spaced || own.std < reported->std) reported = own;
    const double change = read.preamble.period.mean - period.mean;
    const double first_start = timing.start;
    clock = read.preamble;
    // A wrong clock moves the start by its drift up to the mean edge. It also blurs the edges,
    // and if that shows beside the start's own error, the preamble is timed again.
    if (std::abs(change) * length > timing.std) {
      timing = time_near(at_lag - change * lever, true);
    } else {
      timing.start -= change * lever;
    }
    for (float& phase : frame.clock_phase) phase -= static_cast<float>(timing.start - first_start);
  }

  const std::vector<std::uint32_t> counts = count_symbols(
      excerpt.light, timing.start - late + path_delay(), period.mean, slots_.length());
  frame.reference = excerpt.reference;
  frame.offset = timing.start;
  frame.start = static_cast<double>(frame.reference) / steps_in_symbol(settings_) + frame.offset;
  frame.std = clock.start_deviation(timing.std, lever);
  frame.signal = timing.signal;
  frame.background = timing.background;
  frame.score = sighting.score;
  frame.mismatches = demod::count_mismatches(slots_, counts);
  if (reported) {
    frame.clock_ppm = (reported->mean - 1) * 1e6;
    frame.clock_ppm_std = reported->std * 1e6;
  }

  if (checks.first_preamble.empty()) checks.first_preamble.assign(counts.begin(), counts.end());
  if (by_correlation) return frame;
  const bool clock_is_sure = period.std * lever < timing.std;
  const double unsteady = clock.start_deviation(0, lever) / lever;  // with any walk
  const bool wanders = clock.walk * std::sqrt(lever) > 0.1;  // then no line follows its edges
  checks.add(slots_, excerpt.light,
             {{lever, timing.start + period.mean * lever, timing.std, period.mean, unsteady},
              timing.signal,
              timing.misfit,
              !clock_is_sure && !ragged,
              keeps_light_in_ && !wanders && (!clock_is_sure || sighting.middle.std > 0)});
  return frame;
}

template Frame FrameReader::read(const Excerpt<TagSpan>&, double, const Sighting&,
                                 const std::function<void()>&, FrameChecks&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint8_t>>&, double, const Sighting&,
                                 const std::function<void()>&, FrameChecks&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint32_t>>&, double, const Sighting&,
                                 const std::function<void()>&, FrameChecks&);

}  // namespace photonsync

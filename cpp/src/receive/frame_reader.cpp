#include "receive/frame_reader.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "model/effects.hpp"

namespace photonsync {
namespace {

double mean_edge(const Preamble& preamble) {
  double sum = 0;
  for (int symbol = 0; symbol <= preamble.length(); ++symbol) {
    if (preamble.on(symbol) != preamble.on(symbol - 1)) sum += symbol;
  }
  return sum / preamble.edges();
}

std::vector<std::uint64_t> widened(const std::vector<std::uint32_t>& photons) {
  return {photons.begin(), photons.end()};
}

// In a symbol. Lags within one tick of a coarse tagger all correlate alike.
double distinct_lags(const DetectorSettings& settings) {
  return settings.ticks > 0 ? std::min(settings.chips, settings.ticks) : settings.chips;
}

Link with_true_clock(Link link) {
  link.clock_ppm = 0;
  return link;
}

template <typename Count>
double recording_end(const CountSpan<Count>& light, double /*background*/) {
  return static_cast<double>(light.size) / light.chips;
}

// A tagger's last tag is not the end of its recording: darkness may follow, while it is plausible.
double recording_end(const TagSpan& light, double background) {
  return light.end + min_expected_photons / std::max(background, 1e-9);
}

// The same light, with time measured in units of `stretch` symbols.
template <typename Count>
CountSpan<Count> rescaled(CountSpan<Count> light, double stretch, double /*until*/,
                          std::vector<double>& /*times*/) {
  light.chips = std::max(light.chips * stretch, 1.0);
  return light;
}

// Tags after `until`, in the new units, are left out.
TagSpan rescaled(TagSpan light, double stretch, double until, std::vector<double>& times) {
  const double scale = 1 / stretch;
  const double* end = std::upper_bound(light.times, light.times + light.size, until * stretch);
  times.resize(static_cast<std::size_t>(end - light.times));
  std::transform(light.times, end, times.begin(), [scale](double time) { return time * scale; });
  return {times.data(),        light.channels,    times.size(),
          light.begin * scale, light.end * scale, light.tick * scale};
}

}  // namespace

FrameReader::FrameReader(const Preamble& preamble, const DetectorSettings& settings,
                         const Link& link)
    : preamble_(preamble),
      length_(preamble.length()),
      settings_(settings),
      period_(link.period()),
      mean_edge_(mean_edge(preamble)),
      clock_delay_((period_ - 1) * mean_edge_),
      counts_are_rates_(model::has_only(
          link, model::effect::fading | model::effect::detectors | model::effect::payload)),
      keeps_light_in_(!link.smeared() && link.afterpulse == 0),
      bayes_(preamble, link),
      correlation_(preamble, settings.chips, settings.ties),
      correlation_error_(preamble, link, distinct_lags(settings)),
      stretched_correlation_error_(preamble, with_true_clock(link), distinct_lags(settings)),
      payload_(preamble, link),
      check_(link) {
  // Two symbols cover the search around a guess, and one more the rounding to cells and chips.
  const auto cells = [&](double symbols) {
    const double longest = (symbols + 3) / (1 - settings.rate_tolerance);
    return static_cast<std::int64_t>(std::ceil(longest / period_ * cells_per_symbol));
  };
  const double drift = settings.payload > 0 ? 1 + PayloadReader::max_drift : 1;
  const double frame = static_cast<double>(length_ + settings.payload) * period_ * drift;
  before_ = cells(std::max(bayes_.before(), 0.0) + std::max(-clock_delay_, 0.0));
  const double timed = std::max<double>(bayes_.after(), length_) + clock_delay_;
  preamble_after_ = cells(timed);
  after_ = cells(std::max(frame, timed));
}

template <typename Span>
Timing FrameReader::time(const Excerpt<Span>& recorded, double guess, double period,
                         bool clock_known, Estimator estimator) {
  // Each timer sees the light on the time axis that gives the symbols the length that it assumes.
  const auto timed = [&](double stretch, double peak, const auto& timer) {
    if (stretch == 1) return timer(recorded, peak, 1.0);
    // A symbol cannot be shorter than a chip.
    if (settings_.ticks == 0) stretch = std::max(stretch, 1 / settings_.chips);
    const double until = peak / stretch + std::max<double>(bayes_.after(), length_) + 3;
    const Excerpt<Span> excerpt{rescaled(recorded.light, stretch, until, times_),
                                recorded.reference, recorded.chip_boundary / stretch};
    auto found = timer(excerpt, peak / stretch, stretch);
    found.start *= stretch;
    found.signal /= stretch;
    found.background /= stretch;
    return found;
  };
  const auto correlate = [&](const Excerpt<Span>& excerpt, double peak, double stretch) {
    if (stretch == 1) return correlation_.time(excerpt, peak);
    const double chips = std::max(settings_.chips * stretch, 1.0);
    return CorrelationTimer(preamble_, chips, settings_.ties).time(excerpt, peak);
  };
  const auto infer = [&](const Excerpt<Span>& excerpt, double peak, double stretch) {
    Timing found = bayes_.time(excerpt.light, peak);
    found.std *= stretch;
    return found;
  };

  const bool by_correlation = estimator == Estimator::correlation;
  CorrelationTimer::Result best{};
  if (by_correlation) {
    best =
        clock_known ? timed(period, guess, correlate) : timed(1, guess + clock_delay_, correlate);
  }
  Timing timing{0, 0, best.signal, best.background};
  if (!by_correlation || !counts_are_rates_) {
    timing = timed(period / period_, guess + clock_delay_, infer);
  }
  if (!by_correlation) return timing;
  const CorrelationError& error = clock_known ? stretched_correlation_error_ : correlation_error_;
  return {best.start, error.rms(best.signal, best.background), timing.signal, timing.background};
}

template <typename Span>
Gaussian FrameReader::middle(const Excerpt<Span>& excerpt, double at_lag, double stretch) {
  const double period = period_ * stretch;
  const Timing timing = time(excerpt, at_lag, period, true, Estimator::bayes);
  const double cells = cells_per_symbol / period_;
  return {(timing.start + period * mean_edge_ - at_lag) * cells, timing.std * cells};
}

template <typename Span>
Frame FrameReader::read(const Excerpt<Span>& excerpt, double at_lag, const Sighting& sighting,
                        const std::function<void()>& poll) {
  const bool by_correlation = settings_.estimator == Estimator::correlation;
  // The paper's correlator is told the clock only where the receiver measures it.
  const bool measures = settings_.payload > 0 || sighting.stretch_std > 0 || sighting.stretch != 1;
  const double per_symbol = settings_.ticks > 0 ? settings_.ticks : settings_.chips;
  // A rate that was searched for, in one preamble, is no surer than its bins allow.
  const double searched = settings_.period > 0 ? 0 : settings_.rate_tolerance;
  const double least_std = std::min(hidden_drift(1 / per_symbol) / length_, searched / 2);
  PreambleClock clock{
      {period_ * sighting.stretch, period_ * std::max(sighting.stretch_std, least_std)}};
  const payload::Estimated& period = clock.period;
  const auto time_near = [&](double guess, bool clock_known) {
    Timing own = time(excerpt, guess, period.mean, clock_known, settings_.estimator);
    if (sighting.middle.std > 0) {
      const double cell = period_ / cells_per_symbol;
      // The correlator is late by the path's delay, and its `std` is an RMS error.
      const double late = by_correlation ? path_delay() : 0;
      own.start = at_lag + sighting.middle.mean * cell - period.mean * mean_edge_ + late;
      own.std = std::hypot(sighting.middle.std * cell, late);
    }
    return own;
  };
  Timing timing = time_near(at_lag, measures);
  const auto arrival = [&] {
    return timing.start + (!by_correlation ? path_delay() : measures ? 0 : -clock_delay_);
  };

  Frame frame;
  std::optional<payload::Estimated> reported;
  if (period.deviation > 0) reported = period;
  bool ragged = false;
  // The preamble cannot improve on a clock that drifts by under 0.01 symbol along it.
  if (settings_.payload > 0 || period.deviation * length_ > 0.01) {
    const ClockGuess guess{arrival() - path_delay(), period.mean, period.deviation};
    const double kept = at_lag + static_cast<double>(after_) * period_ / cells_per_symbol;
    const double end = std::min(recording_end(excerpt.light, timing.background), kept);
    Payload read = payload_.read(excerpt.light, guess, settings_.payload, end, poll);
    // A clock that is too slow carries the payload beyond the light that was kept for it.
    const bool ran_out =
        end > kept - 1 && static_cast<std::int64_t>(read.photons.size()) < settings_.payload;
    frame.payload = std::move(read.photons);
    frame.llr = std::move(read.llr);
    frame.bits = std::move(read.bits);
    frame.clock_phase = std::move(read.clock_phase);
    frame.clock_lost = read.clock_lost || ran_out;
    if (read.clock) {
      const payload::Estimated& own = read.clock->period;
      // The spacing of a train mostly gives the clock more closely, unless the payloads belie it.
      const bool spaced = settings_.period > 0 && reported && spacing_.agrees(own, *reported);
      if (!spaced || own.deviation < reported->deviation) reported = own;
      ragged = read.clock->ragged;
      const double change = read.clock->preamble.period.mean - period.mean;
      const double first_start = timing.start;
      clock = read.clock->preamble;
      // A wrong clock moves the start by its drift up to the mean edge. It also blurs the edges,
      // and if that shows beside the start's own error, the preamble is timed again.
      if (std::abs(change) * length_ > timing.std) {
        timing = time_near(at_lag - change * mean_edge_, true);
      } else {
        timing.start -= change * mean_edge_;
      }
      const auto moved = static_cast<float>(timing.start - first_start);
      for (float& phase : frame.clock_phase) phase -= moved;
    }
  }

  frame.reference = excerpt.reference;
  frame.offset = timing.start;
  frame.start = static_cast<double>(frame.reference) / per_symbol + frame.offset;
  frame.std = clock.start_deviation(timing.std, mean_edge_);
  frame.signal = timing.signal;
  frame.background = timing.background;
  frame.score = sighting.score;
  if (reported) {
    frame.clock_ppm = (reported->mean - 1) * 1e6;
    frame.clock_ppm_std = reported->deviation * 1e6;
  }
  // Edges that an unsure clock blurs say nothing against the link, unless they made it so.
  // Such frames still count, or the few that are ragged by chance would speak for all.
  const bool clock_is_sure = period.deviation * mean_edge_ < timing.std;
  if (!by_correlation) check_.add(clock_is_sure || ragged ? timing.misfit : 0);
  if (!by_correlation && keeps_light_in_ && (!clock_is_sure || sighting.middle.std > 0)) {
    const double middle = timing.start + period.mean * mean_edge_;
    const double unsteady = clock.start_deviation(0, mean_edge_) / mean_edge_;  // with any walk
    leak_.add(preamble_, excerpt.light, {mean_edge_, middle, timing.std, period.mean, unsteady},
              timing.signal);
  }
  if (first_preamble_.empty()) {
    first_preamble_ = widened(count_symbols(excerpt.light, arrival(), period.mean, length_));
  }
  return frame;
}

template Frame FrameReader::read(const Excerpt<TagSpan>&, double, const Sighting&,
                                 const std::function<void()>&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint8_t>>&, double, const Sighting&,
                                 const std::function<void()>&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint32_t>>&, double, const Sighting&,
                                 const std::function<void()>&);
template Gaussian FrameReader::middle(const Excerpt<TagSpan>&, double, double);
template Gaussian FrameReader::middle(const Excerpt<CountSpan<std::uint8_t>>&, double, double);
template Gaussian FrameReader::middle(const Excerpt<CountSpan<std::uint32_t>>&, double, double);

}  // namespace photonsync

#include "receive/sync/start/frame_timer.hpp"

#include <cmath>

#include "model/effects.hpp"
#include "model/flashes.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {
namespace {

// In a symbol. Lags within one tick of a coarse tagger all correlate alike.
double distinct_lags(const DetectorSettings& settings) {
  return settings.ticks > 0 ? std::min(settings.chips, settings.ticks) : settings.chips;
}

Link with_true_clock(Link link) {
  link.clock_ppm = 0;
  return link;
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

// The share of the photons at each time that is kept, so that no flash outshines a bright slot.
struct Thinning {
  double kept(double time) const {
    const double slot = std::floor((time - start) / period);
    if (!(slot >= 0 && slot < static_cast<double>(counts.size()))) return 1;
    const std::uint32_t own = counts[static_cast<std::size_t>(slot)];
    return own > flashes.limit ? 1.0 * flashes.bright / own : 1;
  }

  double start, period;
  std::vector<std::uint32_t> counts;
  model::Flashes flashes;
};

template <typename Count, typename Use>
Timing with_thinned(CountSpan<Count> light, const Thinning& thinning, double until,
                    const Use& use) {
  light.size = std::min(light.size, static_cast<std::size_t>(std::max(until, 0.0) * light.chips));
  std::vector<Count> counts(light.size + Tape<Count>::overrun);
  double owed = 0.5;
  for (std::size_t chip = 0; chip < light.size; ++chip) {
    owed += light.counts[chip] * thinning.kept((static_cast<double>(chip) + 0.5) / light.chips);
    owed -= counts[chip] = static_cast<Count>(owed);
  }
  light.counts = counts.data();
  return use(light);
}

template <typename Use>
Timing with_thinned(TagSpan light, const Thinning& thinning, double until, const Use& use) {
  std::vector<double> times;
  std::vector<std::uint8_t> channels;
  double owed = 0.5;
  for (std::size_t tag = 0; tag < light.size && light.times[tag] < until; ++tag) {
    owed += thinning.kept(light.times[tag] + light.tick / 2);
    if (owed < 1) continue;
    owed -= 1;
    times.push_back(light.times[tag]);
    if (light.channels) channels.push_back(light.channels[tag]);
  }
  return use(TagSpan{times.data(), light.channels ? channels.data() : nullptr, times.size(),
                     light.begin, light.end, light.tick});
}

}  // namespace

FrameTimer::FrameTimer(const Preamble& preamble, const DetectorSettings& settings, const Link& link)
    : slots_(model::slots_of(preamble)),
      settings_(settings),
      period_(link.period()),
      clock_delay_((period_ - 1) * slots_.mean_edge()),
      counts_are_rates_(model::has_only(
          link, model::effect::fading | model::effect::detectors | model::effect::payload)),
      bayes_(preamble, link),
      correlation_(slots_, settings.chips, settings.ties),
      correlation_error_(preamble, link, distinct_lags(settings)),
      stretched_correlation_error_(preamble, with_true_clock(link), distinct_lags(settings)) {}

template <typename Span>
Timing FrameTimer::time_steady(const Excerpt<Span>& recorded, double guess, double period,
                               bool clock_known, Estimator estimator) {
  // Each timer sees the light on the time axis that gives the symbols the length that it assumes.
  const auto timed = [&](double stretch, double peak, const auto& timer) {
    if (stretch == 1) return timer(recorded, peak, 1.0);
    // A symbol cannot be shorter than a chip.
    if (settings_.ticks == 0) stretch = std::max(stretch, 1 / settings_.chips);
    const double until = peak / stretch + after() - clock_delay_ + 3;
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
    return CorrelationTimer(slots_, chips, settings_.ties).time(excerpt, peak);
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
Timing FrameTimer::time(const Excerpt<Span>& excerpt, double guess, double period, bool clock_known,
                        Estimator estimator) {
  constexpr int neighbours = 2;
  Thinning thinning{guess - neighbours * period, period, {}, {}};
  thinning.counts =
      count_symbols(excerpt.light, thinning.start, period, slots_.length() + 2 * neighbours);
  thinning.flashes = model::Flashes::in(thinning.counts, slots_.ones());
  const auto timed = [&](const Span& light) {
    return time_steady(Excerpt<Span>{light, excerpt.reference, excerpt.chip_boundary}, guess,
                       period, clock_known, estimator);
  };
  if (!thinning.flashes.any()) return timed(excerpt.light);
  return with_thinned(excerpt.light, thinning, guess + (after() + 3) * period / period_, timed);
}

template Timing FrameTimer::time(const Excerpt<TagSpan>&, double, double, bool, Estimator);
template Timing FrameTimer::time(const Excerpt<CountSpan<std::uint8_t>>&, double, double, bool,
                                 Estimator);
template Timing FrameTimer::time(const Excerpt<CountSpan<std::uint32_t>>&, double, double, bool,
                                 Estimator);

}  // namespace photonsync

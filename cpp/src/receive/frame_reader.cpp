#include "receive/frame_reader.hpp"

#include <optional>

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

// The symbols recorded from `time` on.
template <typename Count>
double recorded_after(const CountSpan<Count>& light, double time, double /*background*/) {
  return static_cast<double>(light.size) / light.chips - time;
}

// A tagger's last tag is not the end of its recording: darkness may follow, while it is plausible.
double recorded_after(const TagSpan& light, double time, double background) {
  return light.end - time + min_expected_photons / std::max(background, 1e-9);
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
      bayes_(preamble, link),
      correlation_(preamble, settings.chips, settings.ties),
      correlation_error_(preamble, link, settings.chips),
      check_(link) {
  // Two symbols cover the search around a guess, and one more the rounding to cells and chips.
  const auto cells = [&](double symbols) {
    const double longest = (symbols + 3) / (1 - settings.rate_tolerance);
    return static_cast<std::int64_t>(std::ceil(longest / period_ * cells_per_symbol));
  };
  const double frame = static_cast<double>(length_ + settings.payload) * period_;
  before_ = cells(std::max(bayes_.before(), 0.0) + std::max(-clock_delay_, 0.0));
  after_ = cells(std::max(frame, std::max<double>(bayes_.after(), length_) + clock_delay_));
}

template <typename Span>
Timing FrameReader::time(const Excerpt<Span>& recorded, double stretch) {
  // A symbol cannot be shorter than a chip.
  if (settings_.ticks == 0) stretch = std::max(stretch, 1 / settings_.chips);
  const auto peak_of = [&](double guess) { return guess / stretch + clock_delay_; };
  Excerpt<Span> excerpt = recorded;
  if (stretch != 1) {
    const double latest = peak_of(*std::max_element(guesses_.begin(), guesses_.end()));
    const double until = latest + std::max<double>(bayes_.after(), length_) + 3;
    excerpt.light = rescaled(recorded.light, stretch, until, times_);
    excerpt.chip_boundary /= stretch;
  }

  const bool by_correlation = settings_.estimator == Estimator::correlation;
  double peak = peak_of(guesses_.front());
  CorrelationTimer::Result best{};
  if (by_correlation || guesses_.size() > 1) {
    std::optional<CorrelationTimer> stretched;
    if (stretch != 1) {
      stretched.emplace(preamble_, std::max(settings_.chips * stretch, 1.0), settings_.ties);
    }
    CorrelationTimer& correlation = stretched ? *stretched : correlation_;
    best = correlation.time(excerpt, peak);
    for (auto guess = guesses_.begin() + 1; guess != guesses_.end(); ++guess) {
      const CorrelationTimer::Result rival = correlation.time(excerpt, peak_of(*guess));
      if (rival.correlation > best.correlation ||
          (rival.correlation == best.correlation && peak_of(*guess) < peak)) {
        best = rival;
        peak = peak_of(*guess);
      }
    }
  }
  const Timing timing =
      by_correlation ? Timing{best.start, correlation_error_.rms(best.signal, best.background),
                              best.signal, best.background}
                     : bayes_.time(excerpt.light, peak);
  return {timing.start * stretch, timing.std * stretch, timing.signal / stretch,
          timing.background / stretch, timing.misfit};
}

template <typename Span>
Frame FrameReader::read(const Excerpt<Span>& excerpt, const Sighting& sighting,
                        const std::function<void()>& /*poll*/) {
  const bool by_correlation = settings_.estimator == Estimator::correlation;
  const Timing timing = time(excerpt, sighting.stretch);
  const double period = period_ * sighting.stretch;

  Frame frame;
  frame.reference = excerpt.reference;
  frame.score = sighting.score;
  frame.offset = timing.start;
  frame.signal = timing.signal;
  frame.background = timing.background;
  frame.std = timing.std;
  if (sighting.stretch_std > 0) {
    frame.clock_ppm = (period - 1) * 1e6;
    frame.clock_ppm_std = sighting.stretch_std * period_ * 1e6;
    frame.std = std::hypot(frame.std, sighting.stretch_std * period_ * mean_edge_);
  } else if (!by_correlation) {
    check_.add(timing.misfit);
  }
  const double per_symbol = settings_.ticks > 0 ? settings_.ticks : settings_.chips;
  frame.start = static_cast<double>(frame.reference) / per_symbol + frame.offset;

  const double arrival = frame.offset + (by_correlation ? -clock_delay_ : path_delay());
  if (first_preamble_.empty()) {
    first_preamble_ = widened(count_symbols(excerpt.light, arrival, period, length_));
  }
  if (settings_.payload > 0) {
    const double from = arrival + length_ * period;
    const double recorded = recorded_after(excerpt.light, from, frame.background) / period;
    const double symbols = std::clamp(recorded, 0.0, static_cast<double>(settings_.payload));
    frame.payload = widened(count_symbols(excerpt.light, from, period, std::llround(symbols)));
    const double off = std::max(frame.background, 0.5 / length_);
    for (const std::uint64_t photons : frame.payload) {
      const double llr =
          frame.signal - static_cast<double>(photons) * std::log1p(frame.signal / off);
      frame.llr.push_back(static_cast<float>(llr));
      frame.bits.push_back(llr < 0 ? 1 : 0);
    }
  }
  return frame;
}

template Frame FrameReader::read(const Excerpt<TagSpan>&, const Sighting&,
                                 const std::function<void()>&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint8_t>>&, const Sighting&,
                                 const std::function<void()>&);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint32_t>>&, const Sighting&,
                                 const std::function<void()>&);

}  // namespace photonsync

#include "receive/frame_reader.hpp"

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

}  // namespace

FrameReader::FrameReader(const Preamble& preamble, const DetectorSettings& settings,
                         const Link& link)
    : length_(preamble.length()),
      settings_(settings),
      period_(link.period()),
      clock_delay_((period_ - 1) * mean_edge(preamble)),
      bayes_(preamble, link),
      correlation_(preamble, settings.chips, settings.ties),
      correlation_error_(preamble, link, settings.chips),
      check_(link) {
  // Two symbols cover the search around a guess, and one more the rounding to cells and chips.
  const auto cells = [&](double symbols) {
    return static_cast<std::int64_t>(std::ceil((symbols + 3) / period_ * cells_per_symbol));
  };
  const double frame = static_cast<double>(length_ + settings.payload) * period_;
  before_ = cells(std::max(bayes_.before(), 0.0) + std::max(-clock_delay_, 0.0));
  after_ = cells(std::max(frame, std::max<double>(bayes_.after(), length_) + clock_delay_));
}

template <typename Span>
Frame FrameReader::read(const Excerpt<Span>& excerpt, double score) {
  const bool by_correlation = settings_.estimator == Estimator::correlation;
  double peak = guesses_.front();
  CorrelationTimer::Result best{};
  if (by_correlation || guesses_.size() > 1) {
    best = correlation_.time(excerpt, peak);
    for (auto guess = guesses_.begin() + 1; guess != guesses_.end(); ++guess) {
      const CorrelationTimer::Result rival = correlation_.time(excerpt, *guess);
      if (rival.correlation > best.correlation ||
          (rival.correlation == best.correlation && *guess < peak)) {
        best = rival;
        peak = *guess;
      }
    }
  }

  Frame frame;
  frame.reference = excerpt.reference;
  frame.score = score;
  if (by_correlation) {
    frame.offset = best.start;
    frame.signal = best.signal;
    frame.background = best.background;
    frame.std = correlation_error_.rms(best.signal, best.background);
  } else {
    const Timing timing = bayes_.time(excerpt.light, peak);
    frame.offset = timing.start;
    frame.signal = timing.signal;
    frame.background = timing.background;
    frame.std = timing.std;
    check_.add(timing.misfit);
  }
  const double per_symbol = settings_.ticks > 0 ? settings_.ticks : settings_.chips;
  frame.start = static_cast<double>(frame.reference) / per_symbol + frame.offset;

  const double arrival = frame.offset + (by_correlation ? -clock_delay_ : path_delay());
  if (first_preamble_.empty()) {
    first_preamble_ = widened(count_symbols(excerpt.light, arrival, period_, length_));
  }
  if (settings_.payload > 0) {
    const double from = arrival + length_ * period_;
    const double recorded = recorded_after(excerpt.light, from, frame.background) / period_;
    const double symbols = std::clamp(recorded, 0.0, static_cast<double>(settings_.payload));
    frame.payload = widened(count_symbols(excerpt.light, from, period_, std::llround(symbols)));
  }
  return frame;
}

template Frame FrameReader::read(const Excerpt<TagSpan>&, double);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint8_t>>&, double);
template Frame FrameReader::read(const Excerpt<CountSpan<std::uint32_t>>&, double);

}  // namespace photonsync

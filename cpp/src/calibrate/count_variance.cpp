#include "calibrate/count_variance.hpp"

#include <algorithm>
#include <vector>

#include "model/pulse.hpp"

namespace photonsync::calibrate {

// Given their total, Poisson counts are multinomial, whatever the brightness.
void CountVariance::FanoFactor::add(double bins, double total, double pairs) {
  excess += pairs - total * (total - 1) / bins;
  variance += 2 * total * (total - 1) * (bins - 1) / (bins * bins);
  photons += total * (1 - 1 / bins);
}

CountVariance::CountVariance(const Link& link, double bin)
    : bin_(bin),
      period_(link.period()),
      width_(model::pulse_width(link)),
      is_pulsed_(model::is_pulsed(link)),
      margin_(2 * link.jitter + 0.05),
      tail_(model::reach_of(link, {0, 4}).path) {}

void CountVariance::add_runs(const model::FramePhotons& light, std::size_t channel,
                             const std::vector<model::Range>& runs) {
  std::vector<double> counts;
  double bins = 0, total = 0, pairs = 0;
  for (const model::Range& run : runs) {
    const model::Range steady = light.whole_bins({run.low + margin_ + tail_, run.high - margin_});
    counts.assign(static_cast<std::size_t>(std::llround(steady.width() / bin_)), 0);
    auto event = std::partition_point(light.events.begin(), light.events.end(),
                                      [&](auto& each) { return each.time < steady.low; });
    for (; event != light.events.end() && event->time < steady.high; ++event) {
      if (event->channel != channel) continue;
      counts[static_cast<std::size_t>((event->time - steady.low) / bin_)] += event->count;
      total += event->count;
      pairs += event->count * (event->count - 1);
    }
    bins += static_cast<double>(counts.size());
    for (std::size_t index = 1; index < counts.size(); index += 2) {
      const double one = counts[index - 1], other = counts[index];
      in_neighbours_.add(2, one + other, one * (one - 1) + other * (other - 1));
    }
  }
  if (bins < 2) return;
  in_runs_.add(bins, total, pairs);
  time_ += (bins - 1) * bin_;
}

void CountVariance::add_preamble(const model::FramePhotons& light, std::size_t channel,
                                 const model::Slots& preamble, double start) {
  std::vector<model::Range> runs;
  for (int slot = 0; slot < preamble.length(); ++slot) {
    if (!preamble.on(slot)) continue;
    if (is_pulsed_ || !preamble.on(slot - 1)) runs.push_back({start + slot * period_, 0});
    runs.back().high = start + (slot + width_) * period_;
  }
  add_runs(light, channel, runs);
}

Measured CountVariance::dead_time(bool paralysable) const {
  if (!(in_runs_.variance > 0)) return {};
  const double rate = in_runs_.photons / time_;
  const auto giving = [&](double fano) {
    model::Range range{0, std::min(bin_, (paralysable ? std::exp(-1.0) : 1) / rate)};
    for (int round = 0; round < 40; ++round) {
      (model::fano_factor(rate, range.middle(), bin_, paralysable) > fano ? range.low
                                                                          : range.high) =
          range.middle();
    }
    return range.middle();
  };
  const double fano = in_runs_.value(), error = in_runs_.error();
  if (fano > 1 - clear_deviations * error) return {0, giving(1 - error)};
  return {giving(fano), (giving(fano - error) - giving(fano + error)) / 2};
}

Measured CountVariance::crosstalk() const {
  if (!(in_neighbours_.variance > 0)) return {};
  // Bursts of geometric size give a factor of (1 + crosstalk) / (1 − crosstalk).
  const double fano = in_neighbours_.value(), error = in_neighbours_.error();
  if (fano < 1 + std::max(clear_deviations * error, 0.01)) return {0, error / 2};
  // Their sizes add to the error, most where few bins hold two photons.
  const double bursts = std::sqrt(3 * (fano * fano - 1) * fano / in_neighbours_.photons);
  return {std::min((fano - 1) / (fano + 1), 0.8),
          2 * std::hypot(error * fano, bursts) / std::pow(fano + 1, 2)};
}

}  // namespace photonsync::calibrate

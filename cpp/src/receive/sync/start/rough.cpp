#include "receive/sync/start/rough.hpp"

#include <array>
#include <numeric>

namespace photonsync::timing {

std::optional<Range> rough_starts(const model::Slots& preamble, double period,
                                  const FramePhotons& light, double guess, double depth) {
  constexpr std::size_t bins = 128;
  const double zero = guess - period / 2;
  const double rows = preamble.length() + 1;
  // The photons in on symbols, for a start at each boundary between bins.
  std::array<double, bins + 1> lit{};
  double photons = 0;
  for (const Event& event : light.events) {
    const double place = (event.time - zero) / period;
    if (place < 0 || place >= rows) continue;
    const auto symbol = static_cast<int>(place);
    const double now = preamble.on(symbol) ? event.count : 0;
    const double later = preamble.on(symbol - 1) ? event.count : 0;
    lit[0] += now;
    lit[static_cast<std::size_t>((place - symbol) * bins) + 1] += later - now;
    photons += event.count;
  }
  std::partial_sum(lit.begin(), lit.end(), lit.begin());
  const double top = *std::max_element(lit.begin(), lit.end());
  const double ratio = (top + 1) / (photons - top + 1) * (rows - preamble.ones()) / preamble.ones();
  if (ratio <= 1) return {};

  const double least = top - depth / std::log(ratio);
  std::size_t first = 0;
  std::size_t last = bins;
  while (lit[first] < least) ++first;
  while (lit[last] < least) --last;
  if (2 * (last - first) > bins || first == 0 || last == bins) return {};
  const double step = period / bins;
  return Range{zero + step * static_cast<double>(first), zero + step * static_cast<double>(last)}
      .widened(step);
}

Range densest_pulse(const model::Slots& preamble, double period, const FramePhotons& light,
                    Range range, double width, double depth) {
  const auto steps_in_gate =
      static_cast<std::size_t>(limited(1024 * width / range.width(), 6, 128));
  const double step = width / static_cast<double>(steps_in_gate);
  range = range.widened(width / 2);
  std::vector<double> sums(static_cast<std::size_t>(range.width() / step) + 2);
  for (const Event& event : light.events) {
    auto slot = static_cast<std::int64_t>(std::floor((event.time - range.low) / period));
    for (;; --slot) {
      const double time = event.time - range.low - static_cast<double>(slot) * period;
      if (time >= range.width()) break;
      if (preamble.on(slot))
        sums[static_cast<std::size_t>(std::max(time, 0.0) / step) + 1] += event.count;
    }
  }
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  const auto held = [&](std::size_t first) { return sums[first + steps_in_gate] - sums[first]; };
  const std::size_t gates = sums.size() - steps_in_gate;
  std::size_t best = 0;
  for (std::size_t first = 1; first < gates; ++first)
    best = held(first) > held(best) ? first : best;
  const double beside = (sums.back() - held(best)) * width / (range.width() - width);
  const double least =
      held(best) - depth / std::log(std::max((held(best) + 1) / (beside + 1), 1.01));
  std::size_t first = best, last = best;
  while (first > 0 && best - first < steps_in_gate / 2 && held(first) >= least) --first;
  while (last + 1 < gates && last - best < steps_in_gate / 2 && held(last) >= least) ++last;
  const double middle = range.low + width / 2;
  return {middle + static_cast<double>(first) * step, middle + static_cast<double>(last) * step};
}

}  // namespace photonsync::timing

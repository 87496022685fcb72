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

double densest_pulse(const model::Slots& preamble, double period, const FramePhotons& light,
                     Range range, double width) {
  constexpr std::size_t steps_in_gate = 6;
  const double step = width / steps_in_gate;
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
  std::size_t best = 0;
  for (std::size_t first = 1; first + steps_in_gate < sums.size(); ++first) {
    if (sums[first + steps_in_gate] - sums[first] > sums[best + steps_in_gate] - sums[best])
      best = first;
  }
  return range.low + static_cast<double>(best) * step + width / 2;
}

}  // namespace photonsync::timing

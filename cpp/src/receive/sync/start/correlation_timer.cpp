#include "receive/sync/start/correlation_timer.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "photonsync/peak.hpp"
#include "receive/sync/start/edge_steps.hpp"

namespace photonsync {

CorrelationTimer::CorrelationTimer(const model::Slots& preamble, double chips, Ties ties)
    : preamble_(preamble),
      chips_(chips),
      ties_(ties),
      reach_(static_cast<std::int64_t>(chips)),
      steps_(static_cast<std::size_t>(2 * reach_ + 64)) {
  const Ruler ruler(chips, Ruler::half);
  double total = 0;
  for (int symbol = 0; symbol <= preamble.length(); ++symbol) {
    const int weight = preamble.weight(symbol - 1) - preamble.weight(symbol);
    if (weight == 0) continue;
    edges_.push_back(ruler.chip(symbol));
    weights_.push_back(static_cast<std::int16_t>(weight));
    rounding_ += std::abs(weight) * (static_cast<double>(edges_.back()) - symbol * chips);
    total += std::abs(weight);
  }
  rounding_ /= total;
}

template <typename Count>
void CorrelationTimer::find_steps(const Excerpt<CountSpan<Count>>& excerpt,
                                  std::int64_t first_lag) {
  const Count* counts = excerpt.light.counts;
  const auto size = static_cast<std::int64_t>(excerpt.light.size);
  if constexpr (std::is_same_v<Count, std::uint8_t>) {
    if (first_lag >= 0 && first_lag + 2 * reach_ + edges_.back() <= size) {
      PHOTONSYNC_KERNEL(weigh_edges)(counts + first_lag, edges_.data(), weights_.data(),
                                     edges_.size(), static_cast<std::size_t>(2 * reach_),
                                     steps_.data());
      return;
    }
  }
  std::fill(steps_.begin(), steps_.end(), 0);
  std::int64_t* steps = steps_.data();
  for (std::size_t edge = 0; edge < edges_.size(); ++edge) {
    const std::int64_t chip = first_lag + edges_[edge];
    const std::int64_t weight = weights_[edge];
    const std::int64_t last = std::min(2 * reach_, size - chip);
    for (std::int64_t lag = std::max<std::int64_t>(0, -chip); lag < last; ++lag) {
      steps[lag] += weight * counts[chip + lag];
    }
  }
}

void CorrelationTimer::find_steps(const Excerpt<TagSpan>& excerpt, std::int64_t first_lag) {
  std::fill(steps_.begin(), steps_.end(), 0);
  const TagSpan& light = excerpt.light;
  const double shift = light.tick / 2 - excerpt.chip_boundary;
  std::size_t nearest = 0;
  for (std::size_t tag = 0; tag < light.size; ++tag) {
    const auto chip = static_cast<std::int64_t>((light.times[tag] + shift) * chips_) - first_lag;
    while (nearest < edges_.size() && chip - edges_[nearest] >= 2 * reach_) ++nearest;
    for (std::size_t edge = nearest; edge < edges_.size() && edges_[edge] <= chip; ++edge) {
      steps_[static_cast<std::size_t>(chip - edges_[edge])] += weights_[edge];
    }
  }
}

template <typename Span>
CorrelationTimer::Result CorrelationTimer::time(const Excerpt<Span>& excerpt, double guess) {
  const std::int64_t first_lag = std::llround((guess - excerpt.chip_boundary) * chips_) - reach_;
  find_steps(excerpt, first_lag);
  auto peak = Peak<std::int64_t, std::int64_t>::at(first_lag, 0);
  std::int64_t rise = 0;
  for (std::int64_t lag = 0; lag < 2 * reach_; ++lag) {
    rise += steps_[static_cast<std::size_t>(lag)];
    peak.offer(first_lag + lag + 1, rise, static_cast<int>(reach_));
  }

  const auto time_of = [&](double lag) { return excerpt.chip_boundary + lag / chips_; };
  const std::vector<std::uint32_t> photons =
      count_symbols(excerpt.light, time_of(static_cast<double>(peak.first)), 1, preamble_.length());
  std::int64_t all = 0;
  std::int64_t lit = 0;
  for (std::size_t symbol = 0; symbol < photons.size(); ++symbol) {
    all += static_cast<std::int64_t>(photons[symbol]);
    lit += static_cast<std::int64_t>(photons[symbol]) * preamble_.values()[symbol];
  }
  const int ones = preamble_.ones();
  const double background = static_cast<double>(all - lit) / (preamble_.length() - ones);
  return {time_of(static_cast<double>(peak.half_chips(ties_)) / 2 + rounding_), 2 * lit - all,
          static_cast<double>(lit) / ones - background, background};
}

template CorrelationTimer::Result CorrelationTimer::time(const Excerpt<TagSpan>&, double);
template CorrelationTimer::Result CorrelationTimer::time(const Excerpt<CountSpan<std::uint8_t>>&,
                                                         double);
template CorrelationTimer::Result CorrelationTimer::time(const Excerpt<CountSpan<std::uint32_t>>&,
                                                         double);

}  // namespace photonsync

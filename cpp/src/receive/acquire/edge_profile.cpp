#include "receive/acquire/edge_profile.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

namespace photonsync {
namespace {

constexpr std::int64_t search_steps = 3;
// Fine lags at 0, 1, 2 to 3, and 4 or more from the nearest edge share a level, on either side.
// More zones would add more noise than detail.
constexpr std::size_t zones_a_side = 4;
constexpr std::array<std::uint8_t, 5> zone_at_distance = {0, 1, 2, 2, 3};

std::vector<std::uint8_t> zones_of(const model::Slots& preamble) {
  std::vector<std::uint8_t> zones;
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    const bool on = preamble.on(symbol);
    const bool edge_before = symbol > 0 && preamble.on(symbol - 1) != on;
    const bool edge_after = symbol + 1 < preamble.length() && preamble.on(symbol + 1) != on;
    for (int step = 0; step < lags_per_symbol; ++step) {
      constexpr int far = zone_at_distance.size() - 1;
      const int distance =
          std::min({edge_before ? step : far, edge_after ? lags_per_symbol - 1 - step : far, far});
      zones.push_back(static_cast<std::uint8_t>(
          zone_at_distance[static_cast<std::size_t>(distance)] + (on ? zones_a_side : 0)));
    }
  }
  return zones;
}

}  // namespace

double edge_sharpness(const model::Slots& preamble, const RecentLight& light, const Alignment& at) {
  const std::vector<std::uint8_t> zones = zones_of(preamble);
  const double width = at.stretch / steps_per_cell;
  const auto size = static_cast<std::int64_t>(zones.size()) + 2 * search_steps;
  SymbolCounts counts(static_cast<std::size_t>(size));
  light.input.count({at.lag, at.offset(light.length) - search_steps * width, width, size},
                    counts.data());

  std::array<double, 2 * zones_a_side> sizes{};
  for (const std::uint8_t zone : zones) ++sizes[zone];
  const auto log_likelihood = [](double photons, double lags) {
    return photons > 0 ? photons * std::log(photons / lags) : 0;
  };
  double best = 0;
  for (std::size_t shift = 0; shift <= 2 * search_steps; ++shift) {
    std::array<std::uint64_t, 2 * zones_a_side> photons{};
    for (std::size_t lag = 0; lag < zones.size(); ++lag) photons[zones[lag]] += counts[lag + shift];
    double all = 0;
    double sum = 0;
    for (std::size_t zone = 0; zone < sizes.size(); ++zone) {
      all += static_cast<double>(photons[zone]);
      sum += log_likelihood(static_cast<double>(photons[zone]), sizes[zone]);
    }
    best = std::max(best, sum - log_likelihood(all, static_cast<double>(zones.size())));
  }
  return best;
}

}  // namespace photonsync

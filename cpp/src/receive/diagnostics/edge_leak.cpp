#include "receive/diagnostics/edge_leak.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "photonsync/timing.hpp"

namespace photonsync {
namespace {

// With a Gaussian timing error, the light of 0.008 standard deviations leaks past this many.
constexpr double guard_deviations = 2;
// The harmless leak of an edge, in the start's standard deviations. Timing errors that are twice as
// large as stated leak 0.17.
constexpr double harmless_deviations = 0.2;
// In symbols. Smear that biases a start by 0.03 to 0.3 leaks mostly within this.
constexpr double zone_width = 0.12;
constexpr double leak_deviations = 5;

double resolution_of(const TagSpan& light) { return std::max(light.tick, 1e-9); }
template <typename Count>
double resolution_of(const CountSpan<Count>& light) {
  return 1 / light.chips;
}

// The photons in the bins from `first` to before `last`.
double photons_in(const TagSpan& light, double first, double last) {
  const auto at = [&](double bin) {
    return std::lower_bound(light.times, light.times + light.size,
                            (bin - 0.5) * resolution_of(light));
  };
  return static_cast<double>(at(last) - at(first));
}
template <typename Count>
double photons_in(const CountSpan<Count>& light, double first, double last) {
  const auto at = [&](double bin) {
    return light.counts +
           static_cast<std::size_t>(std::clamp(bin, 0.0, static_cast<double>(light.size)));
  };
  return static_cast<double>(std::accumulate(at(first), at(last), std::uint64_t{0}));
}

}  // namespace

void EdgeLeak::add(const model::Slots& preamble, const model::Light& light, const Placing& at,
                   double signal) {
  const double bin = std::visit([](const auto& span) { return resolution_of(span); }, light);
  const auto photons = [&](double first, double last) {
    return std::visit([&](const auto& span) { return photons_in(span, first, last); }, light);
  };
  const double zone = std::max(std::round(zone_width / bin), 1.0);
  const auto time = [&](int symbol) { return at.time + (symbol - at.anchor) * at.period; };
  const auto edge_std = [&](int symbol) {
    return std::hypot(at.time_std, (symbol - at.anchor) * at.period_std);
  };
  double frame_excess = 0;
  double frame_variance = 0;
  double frame_harmless = 0;
  // Each run of off symbols between two on symbols. Its light is steady unless the edges leak.
  for (int fall = 0, symbol = 1; symbol < preamble.length(); ++symbol) {
    if (!preamble.on(symbol)) {
      if (preamble.on(symbol - 1)) fall = symbol;
      continue;
    }
    if (fall == 0 || preamble.on(symbol - 1)) continue;
    const double first = std::ceil((time(fall) + guard_deviations * edge_std(fall)) / bin);
    const double last = std::floor((time(symbol) - guard_deviations * edge_std(symbol)) / bin);
    if (!(last - first > 2 * zone)) continue;
    const double all = photons(first, last);
    const double share = 2 * zone / (last - first);
    frame_excess += all * (1 - share) - photons(first + zone, last - zone);
    frame_variance += all * share * (1 - share);
    frame_harmless += harmless_deviations * 2 * edge_std(0) * std::max(signal, 0.0);
  }
  // Limit each frame's weight, so that one outlier cannot decide.
  const double most = (leak_deviations - 1) * std::sqrt(frame_variance);
  const double weight = std::abs(frame_excess) > most ? most / std::abs(frame_excess) : 1;
  excess += weight * frame_excess;
  harmless += weight * frame_harmless;
  variance += frame_variance;
}

bool EdgeLeak::is_significant() const {
  // One more photon allows for the skew of small counts.
  return excess > std::max(leak_deviations * std::sqrt(variance) + 1, harmless);
}

}  // namespace photonsync

#include "photonsync/threshold.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <numeric>

#include "base/require.hpp"
#include "model/effects.hpp"
#include "model/on_off.hpp"
#include "model/rates.hpp"
#include "photonsync/analyze.hpp"
#include "theory/false_alarms.hpp"

namespace photonsync {

// The correlation at a frame's best lag, in the share of frames that have one gain.
struct PeakHeight {
  double share, mean, variance;
};

namespace {

std::int64_t place_of_highest(const std::vector<double>& values) {
  return std::max_element(values.begin(), values.end()) - values.begin();
}

std::vector<PeakHeight> peak_heights(const Preamble& preamble, const Link& link,
                                     const std::vector<model::Fade>& fades,
                                     const Progress& progress) {
  // The shape alone: one photon a symbol, on chips fine enough to find the peak.
  Link shape = model::poisson_stand_in(link);
  shape.signal = 1;
  shape.background = shape.extinction = 0;
  shape.detectors.clear();
  shape.chips = std::min(link.chips, 128);
  const int phases = std::min(link.chips, 16);
  const theory::SlotShares slots(link, phases);
  const double centre = static_cast<double>(place_of_highest(slots.shares)) / phases -
                        slots.symbols_before + (link.period() - 1) * preamble.length() / 2;
  const int half = shape.chips / 2;
  std::vector<std::int64_t> lags(2 * static_cast<std::size_t>(half) + 1);
  std::iota(lags.begin(), lags.end(), std::llround(centre * shape.chips) - half);
  lags = {lags[0] +
          place_of_highest(correlation_moments(preamble, shape, lags, 0, {}, progress).mean)};

  // The variance is linear in the signal from counting, and quadratic from the offset and payload.
  const CorrelationMoments single = correlation_moments(preamble, shape, lags);
  shape.signal = 2;
  const double quadratic = std::max(
      0.0, correlation_moments(preamble, shape, lags).variance[0] / 2 - single.variance[0]);
  const double linear = single.variance[0] - quadratic;
  const double clustering = (1 + link.afterpulse) / (1 - link.afterpulse);
  std::vector<PeakHeight> heights;
  for (const auto [gain, share] : fades) {
    const auto [on, off] = model::recorded_levels(link, gain);
    const double keyed = on - off;
    const double counting = std::max(0.0, off * preamble.length() + keyed * linear);
    heights.push_back({share,
                       off * (2 * preamble.ones() - preamble.length()) + keyed * single.mean[0],
                       clustering * counting + keyed * keyed * quadratic});
  }
  return heights;
}

// The least whole number from which on something holds.
template <typename Holds>
std::int64_t least_where(Holds holds) {
  std::int64_t high = std::int64_t{1} << 61;
  for (std::int64_t low = -high; low < high;) {
    const std::int64_t middle = low + (high - low) / 2;
    if (holds(middle)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return high;
}

std::string with_digits(double value, int digits) {
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%.*g", digits, value);
  return text.data();
}

}  // namespace

struct FirmwareThresholds::State {
  theory::FalseAlarms dark;
  theory::FalseAlarms payload;
  std::vector<PeakHeight> peaks;
  Surround surround;

  double miss(std::int64_t threshold) const {
    double sum = 0;
    for (const auto [share, mean, variance] : peaks) {
      sum += share * normal_cdf((static_cast<double>(threshold) - 0.5 - mean) /
                                std::sqrt(variance + 1e-12));
    }
    return std::min(sum, 1.0);
  }
};

FirmwareThresholds::FirmwareThresholds(const Preamble& preamble, const Link& link,
                                       const Progress& progress) {
  model::require_on_off(preamble);
  using namespace model::effect;
  model::require_only(link, poisson | fading | memory, "the threshold has no model of it");
  // False alarms come from the brightest gains: 12 deviations reach a chance of 1e-32.
  const std::vector<model::Fade> fades = model::fades(link, -6, 12, 0.5);
  state_ = std::make_shared<State>(State{{preamble, link, Surround::dark, fades, progress},
                                         {preamble, link, Surround::payload, fades, progress},
                                         peak_heights(preamble, link, fades, progress),
                                         link.surround});
}

FirmwareThreshold FirmwareThresholds::at(std::int64_t value) const {
  return {value, state_->dark.chance(value), state_->payload.chance(value), state_->miss(value),
          ""};
}

FirmwareThreshold FirmwareThresholds::choose(double false_alarm) const {
  require(false_alarm >= 1e-30 && false_alarm <= 0.5, "false_alarm", false_alarm,
          "from 1e-30 to 0.5");
  constexpr double tolerable_miss = 1e-4;
  const auto over = [&](const theory::FalseAlarms& alarms) {
    return least_where([&](std::int64_t value) { return alarms.chance(value) <= false_alarm; });
  };
  const std::int64_t over_payload = over(state_->payload);
  const std::int64_t passable =
      least_where([&](std::int64_t value) { return state_->miss(value) > tolerable_miss; }) - 1;
  const bool dark = state_->surround == Surround::dark;
  FirmwareThreshold chosen =
      at(std::max(over(state_->dark), dark ? std::min(over_payload, passable) : over_payload));

  const std::string level = "a false alarm of " + with_digits(false_alarm, 6);
  if (chosen.value > passable) {
    chosen.warning = "the threshold for " + level + " a symbol misses about " +
                     with_digits(100 * chosen.miss, chosen.miss < 0.99 ? 2 : 3) +
                     "% of frames; use a longer preamble or more light";
    const FirmwareThreshold lower = at(passable);
    const double reachable = std::max(lower.dark_false_alarm, dark ? 0 : lower.payload_false_alarm);
    if (reachable < 0.1) {
      const double unit = std::pow(10, std::floor(std::log10(reachable)));
      chosen.warning +=
          ", or raise false_alarm to " + with_digits(std::ceil(reachable / unit) * unit, 1);
    }
  } else if (chosen.value < over_payload) {
    chosen.warning = "the threshold meets " + level +
                     " in darkness only, since a higher one would miss frames; in random payload "
                     "it gives " +
                     with_digits(chosen.payload_false_alarm, 2) +
                     " a symbol. If that matters, use a longer preamble, or set the surround to "
                     "payload";
  }
  return chosen;
}

double most_chip_counts(const Link& link) {
  const auto [on, off] = model::recorded_levels(link);
  const double mean = std::max(on, off) / link.chips;
  return mean + 6 * std::sqrt(mean);
}

}  // namespace photonsync

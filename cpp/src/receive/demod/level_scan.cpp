#include "receive/demod/level_scan.hpp"

#include <algorithm>
#include <cmath>

#include "base/log_gamma.hpp"
#include "receive/tuning.hpp"

namespace photonsync::demod {
namespace {

using model::Levels;
using Row = std::array<double, model::row_size>;
constexpr double last_lane = model::row_size - 1;

// A smooth curve through a row, at any place from 0 to its last lane: the nearest cubic.
double between_lanes(const Row& row, double place) {
  const double first = model::limited(std::floor(place) - 1, 0, last_lane - 3);
  const double* at = &row[static_cast<std::size_t>(first)];
  const double x = place - first;
  return (x - 2) * (x - 3) * (3 * x * at[1] - (x - 1) * at[0]) / 6 +
         x * (x - 1) * ((x - 2) * at[3] - 3 * (x - 3) * at[2]) / 6;
}

struct Moments {
  double evidence, mean, variance;
};

// The posterior moments of `value(place)`, for a row of log-likelihoods.
template <typename Value, typename Prior>
Moments moments_along(const Row& row, const Value& value, const Prior& prior) {
  constexpr int points_a_lane = 6;
  const double top = *std::max_element(row.begin(), row.end());
  std::array<double, 3> sums{1e-300, 0, 0};
  for (int point = 0; point <= points_a_lane * last_lane; ++point) {
    const double place = 1.0 * point / points_a_lane;
    const auto lane = static_cast<std::size_t>(std::min(place, last_lane - 1));
    if (std::max(row[lane], row[lane + 1]) < top - 20) continue;
    const double own = value(place);
    const double weight = std::exp(std::min(between_lanes(row, place) - top, 500.0)) * prior(own);
    sums = {sums[0] + weight, sums[1] + weight * own, sums[2] + weight * own * own};
  }
  const double mean = sums[1] / sums[0];
  return {sums[0], mean, sums[2] / sums[0] - mean * mean};
}

}  // namespace

BackgroundMemory BackgroundMemory::of(double mean, double variance) {
  // Its error is at least 20%, since backgrounds drift.
  const double photons = mean * mean / std::max(variance, mean * mean / 25);
  return {photons, photons / mean};
}

double scan_signal(const ScannedLight& light) {
  const auto factor = [](double place) { return std::exp((place - last_lane / 2) / 8); };
  const Row row = light.likelihood.over_levels(
      light.photons, light.slots, light.blur, [&](std::size_t lane, Levels own) {
        return Levels{own.off + (own.on - own.off) * factor(static_cast<double>(lane)), own.off};
      });
  return moments_along(row, factor, [](double) { return 1; }).mean;
}

Levels scan_background(const ScannedLight& light, Levels levels, double error, double lit,
                       BackgroundMemory& memory) {
  const double signal = levels.on - levels.off;
  const auto moved = [&](Levels own, double background) {
    const double change = background - levels.off;
    const double gain = lit > 0 ? std::max(1 - change / (lit * signal), 0.1) : 1;
    return Levels{own.off + change + (own.on - own.off) * gain, own.off + change};
  };
  // A window cannot tell backgrounds apart that give it less than a photon.
  const double one_photon = 2 / static_cast<double>(light.photons.size);
  double high = levels.off + 5 * error + 20 * one_photon;
  const double low = std::max(levels.off - 5 * error, one_photon / 100);
  const auto background = [&](double place) {
    return low * std::pow(high / low, place / last_lane);
  };
  Row row{};
  for (int attempt = 0; attempt < 3; ++attempt) {
    if (attempt > 0) high *= 4;
    Row backgrounds;
    for (std::size_t lane = 0; lane < row.size(); ++lane) {
      backgrounds[lane] = background(static_cast<double>(lane));
    }
    row = light.likelihood.over_levels(
        light.photons, light.slots, light.blur,
        [&](std::size_t lane, Levels own) { return moved(own, backgrounds[lane]); });
    if (row.back() < *std::max_element(row.begin(), row.end()) - 4) break;
  }
  // A new background may have any size, over about six decades.
  const Moments fresh =
      moments_along(row, background, [](double) { return tuning::new_background / 14; });
  Moments kept{};
  if (memory.photons > 0) {
    const double log_scale = log_gamma(memory.photons);
    kept = moments_along(row, background, [&](double rate) {
      const double mean = rate * memory.slots;
      return std::exp(memory.photons * std::log(mean) - mean - log_scale);
    });
  }
  const Moments& likelier = kept.evidence > fresh.evidence ? kept : fresh;
  memory = BackgroundMemory::of(likelier.mean, likelier.variance);
  const double share = fresh.evidence / (fresh.evidence + kept.evidence);
  return moved(levels, kept.mean + share * (fresh.mean - kept.mean));
}

}  // namespace photonsync::demod

#include "receive/pulses/photon_pairs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>

#include "base/pi.hpp"
#include "calibrate/measured.hpp"

namespace photonsync::pulses {

std::vector<Photodetector> detectors_by_coincidence(const std::vector<model::Event>& events) {
  constexpr int steps = 8;  // in a slot
  constexpr int reach = 19 * steps;
  constexpr double most_paired = 1000;
  std::array<double, 256> photons{};
  for (const model::Event& event : events) photons[event.channel] += 1;
  // The reference is the channel of median rate, since the busiest may hold only background.
  std::vector<std::size_t> seen;
  for (std::size_t channel = 0; channel < photons.size(); ++channel) {
    if (photons[channel] > 0) seen.push_back(channel);
  }
  if (seen.size() < 2 || seen.size() > 64) return {};
  std::vector<std::size_t> by_rate = seen;
  std::stable_sort(by_rate.begin(), by_rate.end(),
                   [&](auto a, auto b) { return photons[a] < photons[b]; });
  const std::size_t held = by_rate[by_rate.size() / 2];

  std::vector<std::array<double, 2 * reach + 1>> lags(seen.back() + 1);
  // In bright light only some photons can be paired, and they must come from many pulses.
  const auto stride = static_cast<std::size_t>(std::ceil(photons[held] / most_paired));
  auto near = events.begin();
  std::size_t passed = 0;
  for (const model::Event& own : events) {
    if (own.channel != held || passed++ % stride != 0) continue;
    while (near->time <= own.time - 1.0 * reach / steps) ++near;
    for (auto other = near; other != events.end() && other->time < own.time + 1.0 * reach / steps;
         ++other)
      lags[other->channel]
          [static_cast<std::size_t>(std::lround((other->time - own.time) * steps) + reach)] += 1;
  }

  std::vector<Photodetector> detectors;
  model::Range delays;
  for (const std::size_t channel : seen) {
    const auto within_slot = [&](int lag) {
      const double* middle = lags[channel].data() + reach + lag;
      return std::accumulate(middle - steps / 2, middle + steps / 2 + 1, 0.0);
    };
    int best = 0;
    for (int lag = -16 * steps; channel != held && lag <= 16 * steps; ++lag) {
      if (within_slot(lag) > within_slot(best)) best = lag;
    }
    // Light that flickers in all channels makes a wide hump, and pulses a narrow one.
    const double beside = std::max(within_slot(best - 2 * steps), within_slot(best + 2 * steps));
    const bool shows = within_slot(best) - beside >
                       calibrate::clear_deviations * std::sqrt(within_slot(best) + beside);
    const double delay = shows ? 1.0 * best / steps : 0;
    delays = {std::min(delays.low, delay), std::max(delays.high, delay)};
    detectors.push_back(
        {shows || channel == held ? 1 : 0.2, 0.05, 0, delay, static_cast<int>(channel)});
  }
  if (delays.width() < 0.5 || delays.width() > 16) return {};
  for (Photodetector& each : detectors) each.delay -= delays.low;
  return detectors;
}

double duty_by_coincidence(const model::FramePhotons& light, double period, int slots) {
  constexpr std::size_t steps = 128;  // in half a slot
  constexpr double most_pairs = 1e6;
  // Further apart, an error in the period would blur the pairs.
  const double reach = std::max(2 * slots, 32) * period;
  std::array<double, steps + 1> pairs{};  // by their distance from a whole number of slots
  double total = 0;
  for (auto own = light.events.begin(); own != light.events.end() && total < most_pairs; ++own) {
    for (auto other = own + 1; other != light.events.end() && other->time < own->time + reach;
         ++other) {
      const double lag = (other->time - own->time) / period;
      if (lag < 1.5 + light.bin / 2) continue;  // a detector's memory bends the shortest lags
      pairs[static_cast<std::size_t>(std::abs(std::remainder(lag, 1)) * 2 * steps)] += 1;
      total += 1;
    }
  }
  // Pulses give a triangle, which is sought in the harmonics that the bins resolve.
  std::vector<double> harmonics;
  for (int order = 1; order <= std::min(0.5 / light.bin - 0.25, 40.0); ++order) {
    double sum = 0, distance = 0;
    for (const double each : pairs) {
      sum += each * std::cos(pi * order * distance / steps);
      distance += 1;
    }
    harmonics.push_back(sum / std::sqrt(total / 2 + 1));
  }
  double best = 1, most = calibrate::clear_deviations;
  for (int rung = 0;; ++rung) {
    const double duty = 0.5 / std::pow(1.25, rung);
    if (duty <= std::max(light.bin / 2, 0.03)) return best;
    double sum = 0, squares = 1e-9, angle = 0;
    for (const double harmonic : harmonics) {
      angle += pi * duty;
      const double weight = std::pow(std::sin(angle) / angle, 2);
      sum += weight * harmonic;
      squares += weight * weight;
    }
    if (sum / std::sqrt(squares) > most)
      std::tie(best, most) = std::pair(duty, sum / std::sqrt(squares));
  }
}

}  // namespace photonsync::pulses

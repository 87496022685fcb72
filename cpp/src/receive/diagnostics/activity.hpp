// What the receiver has read since it was last asked, for Detector::status().
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "photonsync/detector.hpp"

namespace photonsync {

/// A mean whose terms have weights.
struct WeighedMean {
  double sum = 0;
  double weight = 0;

  void add(double value, double own) {
    sum += value * own;
    weight += own;
  }
  void add(const WeighedMean& other) {
    sum += other.sum;
    weight += other.weight;
  }
  double mean() const { return weight > 0 ? sum / weight : NAN; }
};

/// The chance that a soft bit has the wrong sign, to within 3% of itself.
inline double error_chance(float llr) {
  constexpr float steps = 16;
  static const auto table = [] {
    std::array<float, 641> chances{};  // the last, for odds over e^40, stays 0
    for (std::size_t step = 0; step + 1 < chances.size(); ++step)
      chances[step] = 1 / (1 + std::exp(static_cast<float>(step) / steps));
    return chances;
  }();
  const float place = std::abs(llr) * steps + 0.5F;
  return table[place < 640 ? static_cast<std::size_t>(static_cast<int>(place)) : 640];
}

/// Of preambles, and of the payload's slots that have light.
struct Activity {
  std::uint64_t frames = 0;
  WeighedMean signal, background, clock_ppm, ber;

  void add_levels(double own_signal, double own_background, double slots) {
    signal.add(own_signal, slots);
    background.add(own_background, slots);
  }
  void add_clock(double ppm, double deviation) {
    if (deviation > 0) clock_ppm.add(ppm, 1 / (deviation * deviation));
  }
  void add(const Activity& other) {
    frames += other.frames;
    signal.add(other.signal);
    background.add(other.background);
    clock_ppm.add(other.clock_ppm);
    ber.add(other.ber);
  }
};

/// Where the last status ended, and what has been read since.
struct StatusMark {
  double symbols = 0;
  std::uint64_t photons = 0;
  Activity since;
};

}  // namespace photonsync

// Light beside the pulses that the link does not explain, such as an echo or a tail.
//
// For each lag from a pulse, it holds the score of the likelihood for more light at that lag. The
// levels are fitted, so light that is missing at one lag shows as an excess at another.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "model/range.hpp"
#include "receive/tuning.hpp"

namespace photonsync::pulses {

struct StrayLight {
  static constexpr model::Range lags{-1, 4};  ///< in slots
  static constexpr std::size_t bins = 20;
  static constexpr double width = (lags.high - lags.low) / bins;

  /// `weight` is the chance of the pulse, over the rate that the link gives the photons if it came.
  void add_photons(double lag, double count, double weight) {
    if (lag < lags.low || lag >= lags.high) return;
    const std::size_t bin = std::min(static_cast<std::size_t>((lag - lags.low) / width), bins - 1);
    scores[bin] += count * weight;
    variances[bin] += count * weight * weight;
  }
  /// No light could have been seen at these lags, from this share of a pulse.
  void add_dead_time(model::Range dead, double share) {
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double low = lags.low + static_cast<double>(bin) * width;
      scores[bin] +=
          share * std::max(std::min(dead.high, low + width) - std::max(dead.low, low), 0.0);
    }
  }
  void add_pulse(double photons) {
    pulses += 1;
    signal += photons;
  }

  /// Whether there is surely such light, and enough of it to matter.
  bool is_plain() const {
    double photons = 0;
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double excess = scores[bin] - pulses * width;
      if (excess > tuning::plain_deviations * std::sqrt(variances[bin]))
        photons += pulses * width * excess / variances[bin];
    }
    return photons > tuning::harmless_stray_light * signal;
  }

  double pulses = 0;
  double signal = 0;  ///< the photons in them all
  std::vector<double> scores = std::vector<double>(bins), variances = scores;
};

}  // namespace photonsync::pulses

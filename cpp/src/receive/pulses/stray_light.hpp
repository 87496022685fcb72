// Light beside the pulses that the link does not explain, such as an echo or a tail.
//
// For each lag from a pulse, it holds the score test for extra light at that lag. The levels are
// fitted, so light that is missing at one lag shows as an excess at another.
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

  /// Adds photons whose bin covers these lags. `weight` is the chance of the pulse, over the rate
  /// that the link predicts for them given that pulse.
  void add_photons(model::Range at, double count, double weight) {
    for_overlaps(at, [&](std::size_t bin, double overlap) {
      const double score = weight * overlap / at.width();
      scores[bin] += count * score;
      variances[bin] += count * score * score;
    });
  }
  /// Adds a dead time at these lags, for this share of a pulse.
  void add_dead_time(model::Range dead, double share) {
    for_overlaps(dead,
                 [&](std::size_t bin, double overlap) { dead_times[bin] += share * overlap; });
  }
  void add_pulse(double photons) {
    pulses += 1;
    signal += photons;
  }

  /// Whether the stray light is statistically significant, and large enough to matter.
  bool is_significant() const {
    double photons = 0;
    for (std::size_t bin = 0; bin < bins; ++bin) {
      const double excess = scores[bin] - std::max(pulses * width - dead_times[bin], 0.0);
      // The 1 keeps rounding from being significant where dead time leaves no photons.
      if (excess > tuning::significant_deviations * std::sqrt(variances[bin] + 1))
        photons += excess * scores[bin] / variances[bin];  // the second factor is the link's rate
    }
    return photons > tuning::harmless_stray_light * signal;
  }

  double pulses = 0;
  double signal = 0;  ///< their total photons
  std::vector<double> scores = std::vector<double>(bins), variances = scores, dead_times = scores;

 private:
  template <typename Use>
  static void for_overlaps(model::Range range, const Use& use) {
    const double end = std::min((range.high - lags.low) / width, 1.0 * bins);
    for (double from = std::max((range.low - lags.low) / width, 0.0); from < end;) {
      const auto bin = static_cast<std::size_t>(from);
      const double to = std::min(static_cast<double>(bin + 1), end);
      use(bin, (to - from) * width);
      from = to;
    }
  }
};

}  // namespace photonsync::pulses

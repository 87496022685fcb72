// Log-normal fading: a gain of mean 1 that multiplies the signal for a whole frame.
#pragma once

#include <cmath>
#include <vector>

#include "base/normal.hpp"
#include "photonsync/link.hpp"

namespace photonsync::model {

/// The gain whose logarithm lies so many standard deviations above its mean.
inline double fading_gain(const Link& link, double deviations) {
  return std::exp(link.fading * (deviations - link.fading / 2));
}

/// One gain, and the share of frames that have about that gain.
struct Fade {
  double gain = 1;
  double share = 1;
};

/// The trapezoid rule for a mean over the gain, brightest first. The nodes lie `step` apart, from
/// `highest` down to `lowest`, all in standard deviations of ln(gain). Without fading there is one.
inline std::vector<Fade> fades(const Link& link, double lowest, double highest, double step) {
  if (link.fading == 0) return {Fade{}};
  std::vector<Fade> nodes;
  for (int node = 0; highest - node * step >= lowest; ++node) {
    const double deviations = highest - node * step;
    nodes.push_back({fading_gain(link, deviations), step * normal_density(deviations)});
  }
  return nodes;
}

/// Two gains with the true mean and variance, which is enough for the moments of counts.
inline std::vector<Fade> two_moment_fades(const Link& link) {
  if (link.fading == 0) return {Fade{}};
  const double variance = std::expm1(link.fading * link.fading);
  const double bright_share = 1 / (1 + 4 * variance);
  return {{1 + 2 * variance, bright_share}, {0.5, 1 - bright_share}};
}

}  // namespace photonsync::model

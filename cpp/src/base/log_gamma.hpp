#pragma once

#include <cmath>

namespace photonsync {

constexpr double log_root_two_pi = 0.9189385332046727;

/// ln Γ(x) for x > 0, by Stirling's series. std::lgamma writes to a global, which threads must not
/// share.
inline double log_gamma(double x) {
  double skipped = 1;
  while (x < 12) skipped *= x++;
  const double square = 1 / (x * x);
  const double series = (1 - square * (1.0 / 30 - square / 105)) / (12 * x);
  return (x - 0.5) * std::log(x) - x + log_root_two_pi + series -
         (skipped == 1 ? 0 : std::log(skipped));
}

}  // namespace photonsync

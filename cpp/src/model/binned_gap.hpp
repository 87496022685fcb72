#pragma once

#include <cmath>

namespace photonsync::model {

/// The time from a count to the next, or to its afterpulse, as bins see it: the dead time, and then
/// an exponential wait.
struct BinnedGap {
  double dead_time, mean, bin;

  /// The chance, per symbol, that it ends in the bin `lag` after the one in which it began.
  double density(double lag) const {
    const double x = lag - dead_time;
    if (x >= bin) return mean > 0 ? tail_density() * std::exp((bin - x) / mean) : 0;
    return (ramp(x + bin) - 2 * ramp(x) + ramp(x - bin)) / (bin * bin);
  }
  /// The density where it turns into a plain exponential, one bin after the dead time.
  double tail_density() const { return mean * std::pow(std::expm1(-bin / mean) / bin, 2); }
  /// The integral of the wait's CDF.
  double ramp(double x) const {
    if (x <= 0) return 0;
    return mean > 0 ? x + mean * std::expm1(-x / mean) : x;
  }
};

}  // namespace photonsync::model

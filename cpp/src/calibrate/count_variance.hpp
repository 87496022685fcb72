// What the variance of steady counts says of a detector, where the bins are too wide to show gaps.
#pragma once

#include <cmath>
#include <vector>

#include "calibrate/measured.hpp"
#include "model/slots.hpp"

namespace photonsync::calibrate {

/// Sums over one detector's bins that lie wholly within steady light.
class CountVariance {
 public:
  CountVariance(const Link& link, double bin);

  /// Adds runs of light that are equally bright. Each is given as it was sent.
  void add_runs(const model::FramePhotons& light, std::size_t channel,
                const std::vector<model::Range>& runs);
  void add_preamble(const model::FramePhotons& light, std::size_t channel,
                    const model::Slots& preamble, double start);

  /// One that is shorter than a bin makes the counts vary less than Poisson's.
  Measured dead_time(bool paralysable) const;
  /// It makes them vary more. So does unsteady light, but not from one bin to the next.
  Measured crosstalk() const;

 private:
  /// A variance over its mean, which is 1 for Poisson counts.
  struct FanoFactor {
    double excess = 0, variance = 0, photons = 0;

    /// Adds bins that share a rate. `pairs` is the sum of count × (count − 1).
    void add(double bins, double total, double pairs);
    double value() const { return 1 + excess / photons; }
    double error() const { return std::sqrt(variance) / photons; }
  };

  double bin_, period_, width_;
  bool is_pulsed_;
  double margin_, tail_;  // of a run, in which its light is not steady
  double time_ = 0;
  FanoFactor in_runs_, in_neighbours_;
};

}  // namespace photonsync::calibrate

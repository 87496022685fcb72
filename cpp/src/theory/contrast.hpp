#pragma once

#include <array>
#include <complex>
#include <vector>

namespace photonsync::theory {

/// Mean photon counts by the weight that each photon carries: entry w + 2 has weight w.
using Photons = std::array<double, 5>;

double mean_of(const Photons& photons);
double variance_of(const Photons& photons);

/// The logarithm of a weighted Poisson sum's characteristic function at one frequency.
class Exponent {
 public:
  explicit Exponent(double frequency);

  std::complex<double> of(const Photons& photons) const;

 private:
  double versine_;  // 1 - cos(frequency), which keeps its digits near 0
  double sine_;
};

/// The logarithm of E[exp(tilt * X)], and the mean and variance of X under that tilt.
struct Cumulants {
  double tilt = 0;
  double value = 0;
  double mean = 0;
  double variance = 0;

  /// At the saddle point: close to log P(X >= 0), which `value` bounds from above.
  double log_tail_estimate() const;
};

/// The law of the difference X between the correlation at two lags: a weighted sum of independent
/// Poisson counts.
struct Contrast {
  /// `count` payload symbols, each of which adds these photons with probability 1/2.
  struct Payload {
    Photons photons{};
    int count = 0;
  };

  Photons certain{};
  std::vector<Payload> payload;

  Cumulants cumulants(double tilt) const;
  /// The cumulants at the tilt of 0 or more that makes their value least.
  Cumulants saddle() const;
  /// log P(X >= 0), to about six digits, given saddle().
  double log_tail(const Cumulants& saddle) const;
};

}  // namespace photonsync::theory

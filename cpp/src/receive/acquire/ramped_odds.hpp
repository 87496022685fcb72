#pragma once

#include <algorithm>
#include <cmath>

namespace photonsync {

/// The log odds that a symbol is on. They are Poisson's, but no steeper than a ramp that reaches
/// `surest` at the levels: in bright light a symbol between them has been smeared, and says little.
class RampedOdds {
 public:
  RampedOdds(double on, double off, double surest)
      : contrast_(on - off),
        slope_(std::log(on / off)),
        middle_((on + off) / 2),
        ramp_(2 * surest / contrast_),
        surest_(surest) {}

  double operator()(double photons) const {
    const double gentle = std::min(std::max(ramp_ * (photons - middle_), -surest_), surest_);
    const double poisson = slope_ * photons - contrast_;
    return std::min(std::max(poisson, std::min(gentle, 0.0)), std::max(gentle, 0.0));
  }

 private:
  double contrast_;
  double slope_;
  double middle_;
  double ramp_;
  double surest_;
};

}  // namespace photonsync

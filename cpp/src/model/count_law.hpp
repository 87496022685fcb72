// The law of the photons that are counted in one slot.
#pragma once

#include <cmath>

#include "base/log_gamma.hpp"

namespace photonsync::model {

/// A Poisson count whose rate is itself random: the negative binomial. A slot is `live` for a share
/// of its length, since dead time takes the rest.
class CountLaw {
 public:
  /// `scatter` is the variance of the rate from slot to slot. Under 2% of the rate counts as 0.
  CountLaw(double rate, double scatter)
      : rate_(rate), scatter_(scatter > 0.02 * rate ? scatter : 0), log_rate_(std::log(rate)) {
    if (scatter_ == 0) return;
    shape_ = rate * rate / scatter_;
    log_gamma_shape_ = log_gamma(shape_);
  }

  double rate() const { return rate_; }
  /// The count's variance over its mean.
  double dispersion(double live = 1) const { return 1 + scatter_ * live / rate_; }

  /// ln P(count), but for the terms count × ln(live) − ln(count!), which all laws share.
  double log_chance(double count, double live = 1) const {
    if (scatter_ == 0) return count * log_rate_ - rate_ * live;
    const double gammas = count > 0 ? log_gamma(count + shape_) - log_gamma_shape_ : 0;
    return gammas + count * std::log(rate_ / shape_) -
           (count + shape_) * std::log1p(live * rate_ / shape_);
  }

  /// The same for an outlier, whose rate may be anywhere within about four decades.
  static double log_outlier_chance(double count, double live = 1) {
    if (count <= 0) return 0;
    return count * (std::log(count / live) - 1) - std::log(count) / 2 - 1.3;
  }

 private:
  double rate_;
  double scatter_;
  double log_rate_;
  double shape_ = 0;
  double log_gamma_shape_ = 0;
};

}  // namespace photonsync::model

#include "model/pulse.hpp"

#include <algorithm>
#include <cmath>

#include "base/normal.hpp"

namespace photonsync::model {
namespace {

constexpr Tails exact_tails{7, 25};  // 1e-12 and 1e-11 of the light lie beyond

// The integral of the jitter's distribution function up to `time`.
double jitter_ramp(double time, double jitter) {
  if (std::abs(time) >= exact_tails.jitter_deviations * jitter) return std::max(time, 0.0);
  return time * normal_cdf(time / jitter) + jitter * normal_density(time / jitter);
}

// The integral of that in turn.
double jitter_parabola(double time, double jitter) {
  if (jitter == 0) return time > 0 ? time * time / 2 : 0;
  const double z = time / jitter;
  return ((time * time + jitter * jitter) * normal_cdf(z) + time * jitter * normal_density(z)) / 2;
}

// The distribution function of an exponential delay plus jitter.
double delay_cdf(double time, double spread, double jitter) {
  if (jitter <= 1e-12 * spread) return time > 0 ? -std::expm1(-time / spread) : 0;
  const double z = time / jitter;
  const double ratio = jitter / spread;
  const double u = ratio - z;
  if (u < 25) return normal_cdf(z) - std::exp(ratio * (ratio / 2 - z)) * normal_cdf(-u);
  // The product above would be infinity times zero, so expand Mills' ratio.
  const double v = 1 / (u * u);
  return normal_cdf(z) - normal_density(z) / u * (1 - v * (1 - 3 * v * (1 - 5 * v)));
}

}  // namespace

Reach reach_of(const Link& link, Tails tails) {
  const double measured = link.response.step * static_cast<double>(link.response.weights.size());
  return {tails.jitter_deviations * link.jitter, tails.spread_means * link.spread + measured};
}

Pulse::Pulse(const Link& link)
    : jitter_(link.jitter),
      spread_(link.spread),
      period_(link.period()),
      response_(link.response),
      share_before_{0},
      moment_before_{0},
      begin_(-reach_of(link, exact_tails).jitter),
      end_(period_ - begin_ + reach_of(link, exact_tails).path) {
  double bin = 0.5;
  for (const double weight : response_.weights) {
    share_before_.push_back(share_before_.back() + weight);
    moment_before_.push_back(moment_before_.back() + weight * bin++ * response_.step);
  }
}

double Pulse::before(double time) const {
  if (time <= begin_) return 0;
  if (time >= end_) return period_;
  return ramp(time) - ramp(time - period_);
}

double Pulse::ramp(double time) const {
  if (time <= begin_) return 0;
  if (!response_.weights.empty()) return measured_ramp(time);
  const double undelayed = jitter_ramp(time, jitter_);
  return spread_ > 0 ? undelayed - spread_ * delay_cdf(time, spread_, jitter_) : undelayed;
}

double Pulse::measured_ramp(double time) const {
  const auto bin_at = [&](double delay) {
    const auto bins = static_cast<double>(response_.weights.size());
    return static_cast<std::size_t>(std::clamp(delay / response_.step, 0.0, bins));
  };
  const std::size_t first = bin_at(time + begin_);
  const std::size_t last = std::min(bin_at(time - begin_) + 1, response_.weights.size());
  double light = time * share_before_[first] - moment_before_[first];
  for (std::size_t bin = first; bin < last; ++bin) {
    const double since = time - static_cast<double>(bin) * response_.step;
    // A difference across a bin far narrower than the jitter would be all rounding error.
    const double mean_ramp =
        response_.step < 1e-4 * jitter_
            ? jitter_ramp(since - response_.step / 2, jitter_)
            : (jitter_parabola(since, jitter_) - jitter_parabola(since - response_.step, jitter_)) /
                  response_.step;
    light += response_.weights[bin] * mean_ramp;
  }
  return light;
}

}  // namespace photonsync::model

#include "theory/contrast.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>

#include "base/pi.hpp"
#include "theory/contour.hpp"

namespace photonsync::theory {
namespace {

using Complex = std::complex<double>;

constexpr double largest_tilt = 30;
constexpr double neglected = 17;  // terms this many e-folds below the sum are dropped

// exp(tilt * w) - 1 for each weight w.
Photons growth_at(double tilt) {
  const double up = std::expm1(tilt);
  const double down = -up / (1 + up);
  return {down * (2 + down), down, 0, up, up * (2 + up)};
}

double dot(const Photons& a, const Photons& b) {
  return a[0] * b[0] + a[1] * b[1] + a[3] * b[3] + a[4] * b[4];
}

Photons tilted(const Photons& photons, const Photons& growth) {
  Photons result{};
  for (std::size_t w = 0; w < result.size(); ++w) result[w] = photons[w] * (1 + growth[w]);
  return result;
}

double power(double base, int exponent) {
  double result = 1;
  for (; exponent > 0; exponent /= 2, base *= base) result *= exponent % 2 == 1 ? base : 1;
  return result;
}

TiltedPhotons by_weight(const Photons& p) { return {p[0], p[1], p[3], p[4]}; }

// Enough points on the circle that neither tail of the tilted law wraps round.
std::int64_t points_needed(const Contrast& contrast, const Cumulants& at) {
  const auto upper_tail = [&](double further) {
    return (contrast.cumulants(at.tilt + further).value - at.value + neglected) / further;
  };
  const double lower = (neglected - at.value) / at.tilt;
  double further = std::min(1.0, 6 / std::sqrt(at.variance));
  double upper = upper_tail(further);
  while (upper > lower) {
    further /= 2;
    const double gentler = upper_tail(further);
    if (gentler >= upper) break;
    upper = gentler;
  }
  return 2 * static_cast<std::int64_t>(std::max(lower, upper) / 2 + 1);
}

}  // namespace

double mean_of(const Photons& p) { return 2 * (p[4] - p[0]) + p[3] - p[1]; }

double variance_of(const Photons& p) { return 4 * (p[4] + p[0]) + p[3] + p[1]; }

Exponent::Exponent(double frequency) {
  const double half_sine = std::sin(frequency / 2);
  versine_ = 2 * half_sine * half_sine;
  sine_ = 2 * half_sine * std::cos(frequency / 2);
}

Complex Exponent::of(const Photons& p) const {
  return {-(p[1] + p[3]) * versine_ - (p[0] + p[4]) * 2 * sine_ * sine_,
          (p[3] - p[1]) * sine_ + (p[4] - p[0]) * 2 * sine_ * (1 - versine_)};
}

double Cumulants::log_tail_estimate() const {
  const double decay = std::exp(-tilt);
  return value - std::log(2 * pi * variance * (1 - decay) * (1 - decay) + 1 + 3 * decay) / 2;
}

Cumulants Contrast::cumulants(double tilt) const {
  const Photons growth = tilt == 0 ? Photons{} : growth_at(tilt);
  const Photons sure = tilted(certain, growth);
  Cumulants sum{tilt, dot(certain, growth), mean_of(sure), variance_of(sure)};
  double product = 1;  // of factors from 1/2 to 1, which share a logarithm
  for (const Payload& group : payload) {
    const double log_odds = dot(group.photons, growth);
    const double lesser = tilt == 0 ? 1 : std::exp(-std::abs(log_odds));
    const double on = (log_odds > 0 ? 1 : lesser) / (1 + lesser);
    const Photons light = tilted(group.photons, growth);
    const double mean = mean_of(light);
    sum.value += group.count * std::max(log_odds, 0.0);
    if (group.count < 256 && product > 1e-200) {
      product *= power((1 + lesser) / 2, group.count);
    } else {
      sum.value += group.count * std::log((1 + lesser) / 2);
    }
    sum.mean += group.count * on * mean;
    sum.variance += group.count * on * (variance_of(light) + (1 - on) * mean * mean);
  }
  if (product < 1) sum.value += std::log(product);
  return sum;
}

Cumulants Contrast::saddle() const {
  Cumulants at = cumulants(0);
  if (at.mean >= 0) return at;
  double low = 0;
  double high = largest_tilt;
  for (int round = 0; round < 100 && at.mean * at.mean > 1e-4 * at.variance; ++round) {
    (at.mean < 0 ? low : high) = at.tilt;
    if (high - low < 1e-9 * high) break;
    const double newton = at.tilt + std::min(-at.mean / at.variance, 1.0);
    at = cumulants(newton > low && newton < high ? newton : (low + high) / 2);
  }
  return at;
}

// Cauchy's integral of E[z^X] / (z - 1) round the circle |z| = exp(tilt), by the midpoint rule.
double Contrast::log_tail(const Cumulants& saddle) const {
  if (saddle.variance == 0) return saddle.value;
  // A circle too near the pole at 1 needs many points, and one too far loses digits.
  double least_tilt = std::min(1.0, 2 / std::sqrt(saddle.variance));
  if (saddle.tilt == 0 && saddle.mean > 0) {
    if (cumulants(-std::min(1.0, saddle.mean / saddle.variance)).value < -neglected) return 0;
    least_tilt = std::min(least_tilt, 2 / saddle.mean);
  }
  Cumulants at = saddle;
  for (int halvings = 0; std::ldexp(least_tilt, -halvings) > saddle.tilt; ++halvings) {
    const Cumulants wider = cumulants(std::ldexp(least_tilt, -halvings));
    if (wider.value > saddle.value + 6) continue;
    at = wider;
    break;
  }

  const Photons growth = growth_at(at.tilt);
  std::vector<TiltedGroup> groups;
  groups.reserve(payload.size());
  for (const Payload& group : payload) {
    groups.push_back({by_weight(tilted(group.photons, growth)),
                      1 / (1 + std::exp(-dot(group.photons, growth))), group.count});
  }
  const Contour contour{by_weight(tilted(certain, growth)), groups.data(), groups.size(),
                        -std::expm1(-at.tilt), neglected};
  const std::int64_t points = points_needed(*this, at);
  double sum = 0;
  // Adds up to `most` points, going one way from `point`, until they fade. Returns how many.
  const auto add = [&](std::int64_t point, std::int64_t way, std::int64_t most) {
    std::array<double, contour_block> frequencies{};
    std::array<double, contour_block> terms{};
    std::int64_t added = 0;
    for (std::size_t kept = contour_block; kept == contour_block && added < most;) {
      for (double& frequency : frequencies) {
        frequency = static_cast<double>(2 * point + 1) * (pi / static_cast<double>(points));
        point += way;
      }
      kept = PHOTONSYNC_KERNEL(contour_terms)(contour, frequencies.data(), terms.data());
      for (std::size_t i = 0; i < kept && added < most; ++i, ++added) sum += terms[i];
    }
    return added;
  };
  // The terms are large near frequency 0 and, if most weights are even, near pi.
  const std::int64_t low = add(0, 1, points / 2);
  add(points / 2 - 1, -1, points / 2 - 1 - low);
  if (sum <= 0) return saddle.value;
  return std::min(0.0, at.value + std::log(2 * sum / static_cast<double>(points)));
}

}  // namespace photonsync::theory

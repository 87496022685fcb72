#include "photonsync/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <vector>

#include "base/normal.hpp"
#include "base/quadrature.hpp"
#include "base/require.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync {
namespace {

constexpr int offset_nodes = 32;

// This many nodes average exp(a x) over -1 to 1 to about 1e-12 of its value while |a| <= 8.
constexpr int gentle_nodes = 12;
constexpr double gentle_exponent = 8;

// A lag is left out of a sum once it provably adds less than this share, divided among all lags.
constexpr double negligible = 1e-10;

}  // namespace

// The paper's lag 2m symbols + k chips, with k/n as `shift`. Negative lags are mirror images.
struct Ensemble::Place {
  int peak;
  double shift;
  double mirror = 1;
};

// C(lag) - C(0), whose mean and variance are both linear in the offset.
struct Ensemble::Lead {
  double mean, mean_slope, variance, variance_slope;

  double chance(double offset) const {
    // The floor keeps a signal that underflows from giving 0 / 0.
    const double spread = std::sqrt(std::max(variance + variance_slope * offset, 1e-300));
    return normal_cdf((mean + mean_slope * offset) / spread);
  }
  // Whether the logarithm of the chance is nearly straight within `reach`, and not too steep.
  bool gentle(double reach) const {
    const double spread = std::sqrt(variance);
    const double z = std::abs(mean) / spread;
    const double widening = variance_slope * reach / variance;
    const double swing = std::abs(mean_slope) * reach / spread + z * widening;
    return widening < 0.02 && swing < 1 && (z + 4) * swing <= gentle_exponent;
  }
  // Whether the mean is at least sqrt(depth) deviations below 0 at every offset within `reach`.
  bool deeper_than(double depth, double reach) const {
    const double highest = mean + std::abs(mean_slope) * reach;
    return highest < 0 && highest * highest >= depth * (variance + variance_slope * reach);
  }
};

// The offsets to average over: the one given, or quadrature nodes across a chip.
class Ensemble::Offsets {
 public:
  Offsets(std::optional<double> offset, int chips) : reach_(0.5 / chips) {
    if (offset) {
      require(std::abs(*offset) <= reach_, "offset", *offset, "within half a chip of 0");
      nodes_ = few_nodes_ = {{*offset, 1}};
      return;
    }
    static const std::vector<QuadratureNode> rule = gauss_legendre(offset_nodes);
    static const std::vector<QuadratureNode> short_rule = gauss_legendre(gentle_nodes);
    nodes_ = rule;
    few_nodes_ = short_rule;
    for (QuadratureNode& node : nodes_) node.position *= reach_;
    for (QuadratureNode& node : few_nodes_) node.position *= reach_;
  }

  double reach() const { return reach_; }

  template <typename Function>
  double average(Function function, bool gentle = false) const {
    double sum = 0;
    for (const QuadratureNode& node : gentle ? few_nodes_ : nodes_)
      sum += node.weight * function(node.position);
    return sum;
  }

 private:
  double reach_;
  std::vector<QuadratureNode> nodes_;
  std::vector<QuadratureNode> few_nodes_;
};

Ensemble::Ensemble(int length, double alpha, const Link& link)
    : length_(length),
      alpha_(alpha),
      signal_(link.signal),
      level_(link.signal / 2 + link.background),
      chips_(link.chips) {
  link.validate();
  require(length >= min_length && length <= Preamble::max_length, "length", length,
          "from 32 to 65536 for the paper's closed forms; use analyze on a shorter preamble");
  require(alpha >= 0 && alpha <= 1, "alpha", alpha, "from 0 to 1");
  if (!link.ideal() || link.surround != Surround::dark) {
    throw std::invalid_argument(
        "the link has impairments or a payload surround, but the paper's closed forms need an "
        "ideal link in the dark; use analyze or simulate");
  }
}

Ensemble::Place Ensemble::place(int lag) const {
  const int last = (2 * side_peaks + 1) * chips_;
  require(lag >= -last && lag <= last, "lag", lag, "within 21 symbols of 0");
  const int peak = (std::abs(lag) + chips_ - 1) / (2 * chips_);
  const int k = std::abs(lag) - 2 * peak * chips_;
  return {peak, static_cast<double>(std::abs(k)) / chips_, lag < 0 ? -1.0 : 1.0};
}

double Ensemble::mean(int lag, std::optional<double> offset) const {
  const Place at = place(lag);
  return Offsets(offset, chips_).average([&](double epsilon) {
    const double error = lag == 0 ? epsilon : at.shift - at.mirror * epsilon;
    const double matched = at.peak == 0 ? length_ * (1 - (1 + alpha_) * error)
                                        : (alpha_ * length_ - 2 * at.peak) * (1 - 2 * error);
    return signal_ / 2 * (matched + error);
  });
}

double Ensemble::variance(int lag) const { return (length_ - 2 * place(lag).peak) * level_; }

double Ensemble::covariance(int lag, std::optional<double> offset) const {
  const Place at = place(lag);
  const double shared = at.peak == 0 ? length_ * (1 - (1 + alpha_) * at.shift)
                                     : (alpha_ * length_ - 2 * at.peak) * (1 - 2 * at.shift);
  return Offsets(offset, chips_).average([&](double epsilon) {
    if (lag == 0) return variance(0);
    return level_ * (shared + at.shift) - at.mirror * epsilon * signal_ / 2;
  });
}

Ensemble::Lead Ensemble::lead(const Place& at) const {
  const double half = signal_ / 2;
  const double steepness = (1 + alpha_) * length_ - 1;
  if (at.peak == 0) {
    return {-half * at.shift * steepness, 2 * half * steepness, 2 * at.shift * level_ * steepness,
            signal_};
  }
  const double middle = alpha_ * length_ - 2 * at.peak;
  const double shared = middle * (1 - 2 * at.shift) + at.shift;
  return {half * (shared - length_), half * (2 * middle + steepness - 1),
          2 * level_ * (length_ - at.peak - shared), signal_};
}

double Ensemble::pairwise_probability(int lag, std::optional<double> offset) const {
  const Place at = place(lag);
  const Lead difference = lead(lag == 0 ? Place{0, 1.0 / chips_} : at);
  const double chance = Offsets(offset, chips_).average([&](double epsilon) {
    return difference.chance(at.mirror * epsilon);
  });
  return lag == 0 ? 1 - chance : chance;
}

// Adds to `sum`, for each positive lag from `first_peak` on and for its mirror image, the lag's
// chance times weight(lag in symbols - offset). `weight` must not fall as its argument grows.
template <typename Weight>
double Ensemble::add_lags(double sum, int first_peak, const Offsets& offsets, Weight weight) const {
  const double lags = 2.0 * (2 * side_peaks + 1) * chips_;
  for (int peak = first_peak; peak <= side_peaks; ++peak) {
    // Beyond z = -4 a chance is below exp(-z^2 / 2) / 10; beyond -39 a double holds it as 0.
    const auto needed_depth = [&] {
      const double allowed = negligible * sum / (lags * weight(2 * peak + 1 + offsets.reach()));
      return std::clamp(-2 * std::log(10 * allowed), 16.0, 39.0 * 39.0);
    };
    double depth = needed_depth();
    const int first = peak == 0 ? 1 : 0;
    const int last = peak == 0 ? chips_ - 1 : chips_;
    for (int k = first; k <= last; ++k) {
      const double shift = static_cast<double>(k) / chips_;
      const Lead difference = lead({peak, shift});
      if (difference.deeper_than(depth, offsets.reach())) continue;
      // Lags k and -k beside a side peak have the same chance.
      const bool paired = peak > 0 && k > 0 && k < chips_;
      const auto term = [&](double epsilon) {
        const double centre = 2 * peak - epsilon;
        return difference.chance(epsilon) *
               (weight(centre + shift) + (paired ? weight(centre - shift) : 0));
      };
      sum += 2 * offsets.average(term, difference.gentle(offsets.reach()));
      if ((k & (k - 1)) == 0) depth = needed_depth();
    }
  }
  return sum;
}

double Ensemble::mse_bound(std::optional<double> offset) const {
  const Offsets offsets(offset, chips_);
  const Lead neighbour = lead({0, 1.0 / chips_});
  const double on_time = offsets.average(
      [&](double epsilon) { return epsilon * epsilon * (1 - neighbour.chance(epsilon)); });
  return add_lags(on_time, 0, offsets, [](double error) { return error * error; });
}

double Ensemble::slip_bound(std::optional<double> offset) const {
  return add_lags(0, 1, Offsets(offset, chips_), [](double /*error*/) { return 1.0; });
}

}  // namespace photonsync

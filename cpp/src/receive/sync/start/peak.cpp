// Where the correlation peaks, and how far that strays.
#include "receive/sync/start/peak.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/edge.hpp"
#include "model/pulse.hpp"
#include "photonsync/timing.hpp"
#include "receive/sync/start/posterior.hpp"

namespace photonsync {
namespace {

/// The mean squared error of the middle of the maxima, for a two-sided walk that falls by one in
/// unit time on average, and steps up `ratio` times as often as down.
///
/// On each side the walk rises by a geometric number m of steps, each of which takes a time of mean
/// 1 and variance `climb`. It leaves that height for good after a further time of mean 1 and
/// variance `stay`. The higher side wins, and a tie puts the estimate between the two.
double walk_mse(double ratio) {
  const double climb = (1 + ratio) / (1 - ratio);
  const double hold = 1 / climb;
  const double stay =
      hold * hold + ratio * (hold * hold + climb) + ratio * (1 + ratio) * (hold + 1) * (hold + 1);
  const auto mean_height = [](double r) { return r / (1 - r); };
  const auto alone = [&](double r) {
    const double m = mean_height(r);
    return m * climb + stay / 4 + m * (1 + m) + (m + 0.5) * (m + 0.5);
  };
  const double square = ratio * ratio;
  return 2 * (alone(ratio) - alone(square) / (1 + ratio)) +
         (mean_height(square) * climb + stay) / (2 * climb);
}

}  // namespace

double timing::correlation_delay(const model::Slots& preamble, const Link& link) {
  const int length = preamble.length();
  const double stretch =
      (link.period() - 1) * preamble.mean_edge() + (model::pulse_width(link) - 1) / 2;
  if (!link.smeared()) return stretch;
  const model::Edge edge(link, 0);

  // The mean correlation is that of the bits, drawn out by a triangle and by the delay.
  const int reach = std::min(length, static_cast<int>(edge.last() - edge.first()) + 2);
  std::vector<double> overlaps;
  for (int lag = -reach; lag <= reach; ++lag) {
    int sum = 0;
    for (int k = 0; k < length; ++k) sum += preamble.on(k + lag) ? preamble.weight(k) : 0;
    overlaps.push_back(sum);
  }
  const auto correlation = [&](double delay) {
    double sum = 0;
    double x = delay + reach;
    for (const double overlap : overlaps) {
      sum += overlap * (edge.area(x + 1) - 2 * edge.area(x) + edge.area(x - 1));
      x -= 1;
    }
    return sum;
  };
  model::Grid grid{{edge.first(), edge.last()}, 32 + 8 * reach};
  for (int round = 0; round < 4; ++round) {
    double best = 0;
    double top = -std::numeric_limits<double>::infinity();
    for (int point = 0; point < grid.points; ++point) {
      const double value = correlation(grid.at(point));
      if (value > top) best = grid.at(point);
      top = std::max(top, value);
    }
    grid = {model::Range{best, best}.widened(grid.step()), 16};
  }
  return stretch + grid.range.middle();
}

CorrelationError::CorrelationError(const Preamble& preamble, const Link& link, double chips)
    : edges_(preamble.edges()),
      chips_(chips),
      delay_(timing::correlation_delay(model::slots_of(preamble), link)) {
  const model::Edge edge(link, 0);
  // A clock error spreads the edges evenly over the drift of one preamble.
  // Its peak is flat for as long as a pulse stays within its slot.
  plateau_ = std::abs(model::pulse_width(link) - 1);
  width_ = std::hypot((edge.quantile(0.7) - edge.quantile(0.3)) / 0.4,
                      (link.period() - 1) * preamble.length());
}

double CorrelationError::rms(double signal, double background) const {
  constexpr double anywhere = 1.0 / 12;  // within half a symbol
  double variance = anywhere;
  const double ratio = std::max(background, 0.0) / (signal + std::max(background, 0.0));
  if (signal > 0 && ratio < 1) {
    const double drift = edges_ * signal / 2;
    const double kink = walk_mse(ratio) / (drift * drift);
    // A rounded peak is a parabola under Brownian noise, whose argmax has Chernoff's distribution.
    constexpr double chernoff_variance = 0.2636;
    const double noise = std::sqrt(drift * (1 + ratio) / (1 - ratio));
    const double round = chernoff_variance * std::pow(noise * width_ / drift, 4.0 / 3);
    variance = std::min(std::hypot(kink, round), anywhere);
  }
  return std::sqrt(variance + 1 / (12 * chips_ * chips_) + plateau_ * plateau_ / 12 +
                   delay_ * delay_);
}

}  // namespace photonsync

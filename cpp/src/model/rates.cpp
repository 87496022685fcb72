#include "model/rates.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "model/effects.hpp"

namespace photonsync::model {

constexpr double faintest_signal = 1e-9;  // a Link's signal must be above 0

double recorded_rate(double arriving, double dead_time, bool paralysable) {
  const double load = arriving * dead_time;
  return paralysable ? arriving * std::exp(-load) : arriving / (1 + load);
}

double arrivals_per_dead_time(double recorded, bool paralysable) {
  if (!paralysable) return recorded / (1 - recorded);
  double load = 0;
  for (int step = 0; step < 30 && load < 1; ++step) {  // Newton's method
    load += (recorded * std::exp(load) - load) / (1 - load);
  }
  return std::min(load, 1.0);
}

double fano_factor(double recorded, double dead_time, double bin, bool paralysable) {
  const double busy = std::min(recorded * dead_time, paralysable ? std::exp(-1.0) : 1.0);
  const double ends = busy * dead_time / bin;
  if (paralysable) return 1 - 2 * busy + ends;
  return (1 - busy) * (1 - busy) + ends * (1 - 4 * busy / 3 + busy * busy / 2);
}

double edge_lead(Levels arriving, double dead_time, bool paralysable) {
  const Levels load{arriving.on * dead_time, arriving.off * dead_time};
  const Levels busy{recorded_rate(load.on, 1, paralysable),
                    recorded_rate(load.off, 1, paralysable)};
  // Each edge leads by its counts beyond the new steady rate, over the step in that rate.
  if (!paralysable) return dead_time * (busy.on + busy.off) / 4;
  if (busy.on - busy.off < 1e-6) return 0;
  return dead_time * ((std::exp(-load.off) - std::exp(-load.on)) / (busy.on - busy.off) - 1) / 2;
}

std::vector<double> recorded_profile(std::vector<double> arriving, double step, double dead_time,
                                     bool paralysable) {
  // A photon is recorded if the dead time before it held no count, or no arrival if paralysable.
  std::vector<double> blinding{0};  // the mean number of those before each step
  const auto blinding_at = [&](double place) {
    place = std::max(place, 0.0);
    const std::size_t low = std::min(static_cast<std::size_t>(place), blinding.size() - 2);
    return blinding[low] + (blinding[low + 1] - blinding[low]) * (place - static_cast<double>(low));
  };
  const double dead_steps = dead_time / step;
  double now = 0.5;
  for (double& rate : arriving) {
    const double before = blinding.back();
    blinding.push_back(before + rate * step);
    const double earlier = blinding_at(now - dead_steps);
    if (paralysable) {
      rate *= std::exp(earlier - blinding_at(now));
    } else {
      rate = dead_steps < 0.5 ? recorded_rate(rate, dead_time, false)
                              : rate * (1 - (before - earlier)) / (1 + rate * step / 2);
      blinding.back() = before + rate * step;
    }
    now += 1;
  }
  return arriving;
}

double pooled_dead_time(const Link& link, double longest) {
  // A count comes from a detector with the chance of its share, and then blinds that share.
  double pooled = 0;
  for (const Photodetector& each : link.each_detector()) {
    const double share = (each.signal + each.background) / (link.signal + link.background);
    pooled += share * share * std::min(each.dead_time, longest);
  }
  return pooled;
}

double detector_memory(const Link& link, double longest) {
  double memory = 0;
  for (const Photodetector& each : link.each_detector()) memory = std::max(memory, each.dead_time);
  return memory + (link.afterpulse > 0 ? std::min(5 * link.afterpulse_delay, longest) : 0);
}

Levels recorded_levels(const Link& link, double gain) {
  const auto recorded = [&](double level) {
    double total = 0;
    for (const Photodetector& each : link.each_detector()) {
      const double rate = (each.background + gain * level * each.signal) / (1 - link.afterpulse);
      total += recorded_rate(rate, each.dead_time, link.paralysable);
    }
    return total;
  };
  return {recorded(1), recorded(link.extinction)};
}

Link poisson_stand_in(const Link& link, double gain) {
  if (gain == 1 && has_only(link, effect::poisson)) return link;
  Link plain = link;
  plain.afterpulse = 0;
  const Levels counted = recorded_levels(plain, gain);
  const double dispersion = 1 + link.afterpulse;
  constexpr double brightest = 1e6;  // Link::validate() allows no more
  plain.signal = std::clamp((counted.on - counted.off) / dispersion, faintest_signal, brightest);
  plain.background = std::min(counted.off / dispersion, brightest);
  plain.dead_time = plain.fading = plain.extinction = 0;
  plain.detectors.clear();
  return plain;
}

void require_contrast(const Link& link) {
  link.validate();
  if (link.signal <= faintest_signal || poisson_stand_in(link).signal > faintest_signal) return;
  throw std::invalid_argument(
      "with this dead_time an on symbol gives no more counts than an off symbol; lower the "
      "signal, the background or the dead time");
}

}  // namespace photonsync::model

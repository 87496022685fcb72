#include "receive/payload/count_law.hpp"

#include <algorithm>
#include <cmath>

#include "model/edge.hpp"
#include "model/pulse.hpp"

namespace photonsync::payload {

Levels Patterns::averaged(Levels levels) const {
  Levels sum;
  for (std::size_t pattern = 0; pattern < size; ++pattern) {
    (on(pattern) ? sum.on : sum.off) += mean(pattern, levels) * 2 / static_cast<double>(size);
  }
  return sum;
}

CountLaw::CountLaw(const Link& link) : paralysable_(link.paralysable) {
  if (link.smeared()) {
    const model::Pulse pulse(link);
    const double period = link.period();
    const auto caught = [&](double from) {
      return (pulse.before(from + period) - pulse.before(from)) / period;
    };
    constexpr int tries = 64;
    double low = pulse.begin();
    double high = pulse.end() - period;
    for (int zoom = 0; zoom < 3; ++zoom) {
      const double step = (high - low) / tries;
      own_ = 0;
      for (int point = 0; point <= tries; ++point) {
        const double share = caught(low + point * step);
        if (share > own_) delay_ = low + point * step;
        own_ = std::max(own_, share);
      }
      low = delay_ - step;
      high = delay_ + step;
    }
    early_ = caught(delay_ - period);
    late_ = caught(delay_ + period);
    const model::Edge edge(link, 0);
    blur_ = (edge.quantile(0.75) - edge.quantile(0.25)) / 1.349;  // a Gaussian's quartiles
  }
  double longest = 0;
  for (const Photodetector& each : link.each_detector()) {
    longest = std::max(longest, each.dead_time);
  }
  least_dead_time_ = dead_time_ = model::pooled_dead_time(link, 1);
  afterpulses_within_ = link.afterpulse * std::exp(-longest - link.afterpulse_delay);
  afterpulses_later_ = link.afterpulse - afterpulses_within_;
}

double CountLaw::fano(double mean) const {
  // Afterpulses come in geometric clusters.
  const double clustered = dispersion_ * (1 + afterpulses_within_) / (1 - afterpulses_within_);
  if (dead_time_ == 0) return clustered;
  constexpr double most_regular = 0.03;  // a saturated detector's count still varies by one
  return clustered * std::max(model::fano_factor(mean, dead_time_, 1, paralysable_), most_regular);
}

void CountLaw::scale_variance(double factor, double on) {
  if (dispersion_ > 1 || (factor > 1 && dead_time_ == least_dead_time_)) {
    dispersion_ = std::clamp(dispersion_ * factor, least_dispersion_, 1e6 * least_dispersion_);
    return;
  }
  // The variance over the mean is about (1 - mean × dead time)^2.
  const double live = std::max((1 - on * dead_time_) * std::sqrt(factor), 0.1);
  dead_time_ = std::max(std::min((1 - live) / on, 1.0), least_dead_time_);
}

Exponent CountLaw::exponent(double mean) const {
  mean = std::max(mean, least_mean);
  // The slope is the integral of 1 / variance over the mean, and the offset of mean / variance.
  const double faint = 1 / fano(0);
  Exponent result{faint * std::log(mean), faint * mean};
  if (dead_time_ == 0) return result;
  constexpr int steps = 12;
  for (int step = 0; step < steps; ++step) {
    const double excess = 1 / fano(mean * (step + 0.5) / steps) - faint;
    result.slope += excess / (step + 0.5);
    result.offset += excess * mean / steps;
  }
  return result;
}

Patterns CountLaw::patterns(Levels levels, double timing_error) const {
  const auto arriving = [&](double recorded) {
    if (dead_time_ == 0) return recorded;
    const double busy = std::min(recorded * dead_time_, 0.99);
    return model::arrivals_per_dead_time(busy, paralysable_) / dead_time_;
  };
  const double dark = arriving(levels.off);
  const double keyed = arriving(levels.on) - dark;
  const auto recorded = [&](double share) {
    return model::recorded_rate(dark + share * keyed, dead_time_, paralysable_);
  };
  const double range = recorded(1) - recorded(0);
  if (!(range > 0)) return {};

  // A Gaussian error moves a boundary outwards by 0.4 of its deviation, on average. Beside smear
  // it adds in quadrature.
  const double stray = 0.4 * (std::hypot(blur_, std::min(timing_error, 0.3)) - blur_);
  const double far = (1 - early_ - own_ - late_) / 2;  // from symbols further off, half of them on
  Patterns all{8, {}};
  for (std::size_t pattern = 0; pattern < all.size; ++pattern) {
    const auto bit = [&](std::size_t mask) { return (pattern & mask) != 0 ? 1.0 : 0.0; };
    const double mean = recorded(far + (late_ + stray) * bit(4) + (own_ - 2 * stray) * bit(2) +
                                 (early_ + stray) * bit(1));
    const double count = mean + afterpulses_later_ * (recorded(bit(4)) - mean);
    all.share[pattern] = (count - recorded(0)) / range;
  }

  // Neighbours that move a count by under 0.15 of its noise are not worth their cost.
  const Levels typical = all.averaged(levels);
  for (std::size_t pattern = 0; pattern < all.size; ++pattern) {
    const double usual = all.on(pattern) ? typical.on : typical.off;
    if (std::abs(all.mean(pattern, levels) - usual) > 0.15 * std::sqrt(variance(usual))) return all;
  }
  return {};
}

Exponent soft_bit_line(const CountLaw& law, Levels levels) {
  const Exponent off = law.exponent(levels.off);
  const Exponent on = law.exponent(levels.on);
  return {off.slope - on.slope, off.offset - on.offset};
}

PatternPosterior::PatternPosterior(const CountLaw& law, const Patterns& patterns, Levels levels,
                                   double ones)
    : size_(patterns.size) {
  const std::array<double, 2> log_prior{std::log(1 - ones), std::log(ones)};
  for (std::size_t pattern = 0; pattern < size_; ++pattern) {
    exponents_[pattern] = law.exponent(patterns.mean(pattern, levels));
    for (std::size_t bit = 1; bit < size_; bit *= 2) {
      exponents_[pattern].offset -= log_prior[pattern / bit % 2];
    }
  }
}

PerPattern PatternPosterior::given(double count, double* evidence) const {
  constexpr double depth = 100;  // products of a few chances must stay within a double's range
  double top = exponents_[0].at(count);
  for (std::size_t pattern = 1; pattern < size_; ++pattern) {
    top = std::max(top, exponents_[pattern].at(count));
  }
  PerPattern chances{};
  double sum = 0;
  for (std::size_t pattern = 0; pattern < size_; ++pattern) {
    const double below = exponents_[pattern].at(count) - top;
    sum += chances[pattern] = below == 0 ? 1 : std::exp(std::max(below, -depth));
  }
  for (std::size_t pattern = 0; pattern < size_; ++pattern) chances[pattern] /= sum;
  if (evidence != nullptr) *evidence = top + std::log(sum);
  return chances;
}

}  // namespace photonsync::payload

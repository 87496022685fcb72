#include "theory/tilted_channel.hpp"

#include <algorithm>
#include <cmath>

#include "theory/exposure.hpp"

namespace photonsync::theory {

TiltedChannel::TiltedChannel(const Preamble& preamble, const Link& link, std::int64_t window)
    : preamble_(preamble),
      link_(link),
      pulse_(link),
      window_(window),
      shape_(static_cast<std::size_t>((pulse_.end() - pulse_.begin()) * link.chips) + 2),
      gains_(static_cast<std::size_t>(2 * window + std::int64_t{preamble.length()} * link.chips)),
      means_(gains_.size()),
      counts_(gains_.size()) {}

const std::vector<std::uint32_t>& TiltedChannel::draw(Random& random, double offset,
                                                      std::int64_t lag, std::int64_t reference,
                                                      double tilt) {
  set_gains(lag, reference, tilt);
  std::fill(means_.begin(), means_.end(), steady_rate(link_) / link_.chips);
  std::int64_t around = 0;
  if (link_.surround == Surround::payload) {
    const double span = static_cast<double>(window_) / link_.chips + pulse_.end() + 1;
    around = static_cast<std::int64_t>(span + 2 * std::abs(link_.period() - 1) *
                                                  (span + preamble_.length()));
  }
  for (std::int64_t symbol = -around; symbol < preamble_.length() + around; ++symbol) {
    if (preamble_.weight(symbol) >= 0) add_symbol(random, symbol, offset);
  }
  draw_counts(random);
  return counts_;
}

void TiltedChannel::set_gains(std::int64_t lag, std::int64_t reference, double tilt) {
  std::fill(gains_.begin(), gains_.end(), 1);
  for (const auto& [start, exponent] : {std::pair(lag, tilt), std::pair(reference, -tilt)}) {
    const double on = std::exp(exponent);
    double* gain = gains_.data() + window_ + start;
    for (const std::uint8_t bit : preamble_.slots()) {
      const double factor = bit != 0 ? on : 1 / on;
      for (int chip = 0; chip < link_.chips; ++chip) *gain++ *= factor;
    }
  }
}

void TiltedChannel::add_symbol(Random& random, std::int64_t symbol, double offset) {
  const double drift = static_cast<double>(symbol) * (link_.period() - 1);
  const double begins = offset + (drift + pulse_.begin()) * link_.chips;
  const double phase = begins - std::floor(begins);
  if (phase != shape_phase_) {
    shape_phase_ = phase;
    double arrived = 0;
    for (std::size_t chip = 0; chip < shape_.size(); ++chip) {
      const double by_end =
          pulse_.before(pulse_.begin() + (static_cast<double>(chip + 1) - phase) / link_.chips);
      shape_[chip] = keyed_rate(link_) * std::max(by_end - arrived, 0.0);
      arrived = by_end;
    }
  }
  const std::int64_t first =
      window_ + symbol * link_.chips + static_cast<std::int64_t>(std::floor(begins));
  const auto within = [&](std::int64_t chip) {
    return std::clamp<std::int64_t>(chip, 0, static_cast<std::int64_t>(means_.size()));
  };
  const std::int64_t begin = within(first);
  const std::int64_t end = within(first + static_cast<std::int64_t>(shape_.size()));
  const double* shape = shape_.data();
  if (!preamble_.on(symbol)) {
    const double* gains = gains_.data();
    double log_odds = 0;
    for (std::int64_t chip = begin; chip < end; ++chip) {
      log_odds += shape[chip - first] * (gains[chip] - 1);
    }
    if (random.uniform() * (1 + std::exp(std::min(-log_odds, 700.0))) >= 1) return;
  }
  double* means = means_.data();
  for (std::int64_t chip = begin; chip < end; ++chip) means[chip] += shape[chip - first];
}

void TiltedChannel::draw_counts(Random& random) {
  double gap = random.exponential();  // the light that must pass before the next photon
  for (std::size_t chip = 0; chip < counts_.size(); ++chip) {
    gap -= means_[chip] * gains_[chip];
    counts_[chip] = 0;
    if (gap >= 0) continue;
    counts_[chip] = static_cast<std::uint32_t>(1 + random.poisson(-gap));
    gap = random.exponential();
  }
}

}  // namespace photonsync::theory

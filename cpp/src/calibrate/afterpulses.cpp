#include "calibrate/afterpulses.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "calibrate/peak.hpp"
#include "calibrate/steadiness.hpp"
#include "model/waveform.hpp"

namespace photonsync::calibrate {
namespace {

// Correlation over longer times comes from fading, and not from afterpulses.
constexpr double longest_afterpulse_delay = 4;
constexpr std::size_t most_afterpulse_events = 200'000;
// Steady light gives a correlation of so many deviations once in 700 tries.
constexpr double unsteady_deviations = 3;

using Frames = std::vector<const FrameSet::Frame*>;

// A frame's own estimate of a rate absorbs some of its afterpulses, so shrink it towards the mean
// of all frames, by the share of their variance that is noise. `slots` of each frame show that
// rate.
std::vector<double> shrunk(const Frames& frames, double Timing::* rate, double slots) {
  const auto size = static_cast<double>(frames.size());
  double mean = 0, background = 0, variance = 1e-30;
  for (const FrameSet::Frame* frame : frames) {
    mean += frame->timing.*rate / size;
    background += frame->timing.background / size;
  }
  for (const FrameSet::Frame* frame : frames)
    variance += std::pow(frame->timing.*rate - mean, 2) / size;
  const double shrinkage = std::max(1 - 1.2 * (mean + 2 * background) / slots / variance, 0.0);
  std::vector<double> rates;
  for (const FrameSet::Frame* frame : frames)
    rates.push_back(mean + shrinkage * (frame->timing.*rate - mean));
  return rates;
}

// The rate at each count is a weighted sum of signal, background and afterpulses.
class RateMixture {
 public:
  using Parts = std::array<double, 3>;

  RateMixture(const Frames& frames, const model::Slots& preamble, Link link)
      : link_(std::move(link)) {
    const model::Waveform wave(preamble, link_, frames.front()->light.bin);
    // The light of an unknown neighbour would pass for afterpulses.
    const model::Range own_light = wave.own_light();
    window_ = {std::min(own_light.low, wave.span() / 4),
               std::max(own_light.high, wave.span() * 3 / 4)};
    const std::vector<double> signals = shrunk(frames, &Timing::signal, preamble.ones());
    const std::vector<double> backgrounds =
        shrunk(frames, &Timing::background, preamble.length() - preamble.ones());
    for (const FrameSet::Frame* frame : frames) {
      if (parts_.size() > most_afterpulse_events) break;
      model::FramePhotons& light = lights_.emplace_back(frame->light);
      light.describe_detectors(link_, true);
      const double signal = signals[lights_.size() - 1];
      const double keyed = signal * (1 - link_.extinction) / link_.duty;
      const double steady = std::max(backgrounds[lights_.size() - 1] + signal * link_.extinction,
                                     0.5 / preamble.length());
      exposure_[0] += keyed * (wave.area(window_.high) - wave.area(window_.low));
      exposure_[1] += steady * window_.width();
      for (const model::Event& event : light.events) {
        const double time = event.time - frame->start;
        const model::Channel& channel = light.channels[event.channel];
        counts_.push_back(time > window_.low && time < window_.high ? event.count : 0);
        const Parts own{keyed * wave.level(time) * channel.keyed_share, steady * channel.off_share,
                        event.afterpulses};
        parts_.push_back(own);
        const double load = std::clamp((own[0] + own[1]) * channel.dead_time, 1e-9, 5.0);
        const double blind = channel.dead_time * (link_.paralysable ? std::expm1(load) / load : 1);
        blind_.push_back(blind);
        exposure_[0] -= counts_.back() * keyed * channel.keyed_share *
                        (wave.area(time + blind) - wave.area(time));
        exposure_[1] -= counts_.back() * own[1] * blind;
        photons_ += counts_.back();
        first_afterpulses_.push_back(time + channel.dead_time);
      }
    }
  }

  /// The log-likelihood at the best factors, and the chance of an afterpulse there.
  std::pair<double, Measured> fit(double delay) {
    Link unit = link_;
    unit.afterpulse = delay > 0 ? 1 : 0;
    unit.afterpulse_delay = delay;
    Parts exposure = exposure_;
    const auto later_than = [&](double wait) { return wait > 0 ? std::exp(-wait / delay) : 1; };
    std::size_t index = 0;
    for (model::FramePhotons& light : lights_) {
      light.describe_detectors(unit, true);
      for (const model::Event& event : light.events) {
        const double rate = parts_[index][2] = unit.afterpulse * event.afterpulses;
        // Afterpulses are lost outside the window, in their count's own bin, and in dead times.
        const double first = first_afterpulses_[index];
        if (delay > 0) {
          exposure[2] += event.count * light.primary_share *
                             (later_than(window_.low - first) - later_than(window_.high - first)) +
                         counts_[index] * rate * delay * std::expm1(-blind_[index] / delay);
        }
        ++index;
      }
    }
    Parts factors{1, 1, 0.05 * unit.afterpulse};
    double log = -HUGE_VAL, information = 0;
    for (int round = 0; round < 60; ++round) {  // expectation-maximization
      Parts photons{};
      double sum = -std::inner_product(factors.begin(), factors.end(), exposure.begin(), 0.0);
      std::array<double, 3> products{};
      for (std::size_t event = 0; event < parts_.size(); ++event) {
        const Parts& own = parts_[event];
        const double rate = factors[0] * own[0] + factors[1] * own[1] + factors[2] * own[2];
        sum += counts_[event] * std::log(rate);
        for (std::size_t part = 0; part < own.size(); ++part)
          photons[part] += counts_[event] * own[part] / rate;
        const double after = own[2] / rate;
        products = {products[0] + counts_[event] * after * after,
                    products[1] + counts_[event] * after, 0};
      }
      // Remove the information that is lost by fitting the levels too.
      information = products[0] - products[1] * products[1] / photons_;
      if (sum < std::exchange(log, sum) + 0.03) break;
      for (std::size_t part = 0; part < factors.size(); ++part)
        factors[part] *= photons[part] / std::max(exposure[part], 1e-9);
    }
    return {log, {factors[2], 1 / std::sqrt(information)}};
  }

 private:
  Link link_;
  std::vector<model::FramePhotons> lights_;
  std::vector<Parts> parts_;
  std::vector<double> counts_, blind_, first_afterpulses_;
  model::Range window_;
  double photons_ = 0;
  Parts exposure_{};
};

}  // namespace

Afterpulses measure_afterpulses(const FrameSet& frames, const model::Slots& preamble,
                                const Link& link) {
  const double bin = frames.frames().front().light.bin;
  if (bin > 0.3) return {};
  Frames steady;
  std::vector<SlotResiduals> residuals;
  for (const FrameSet::Frame& frame : frames.frames()) {
    const SlotResiduals own(frame, preamble, link.period());
    if (own.has_flash() || own.correlation(2) > unsteady_deviations) continue;
    steady.push_back(&frame);
    residuals.push_back(own);
  }
  // Where most frames are unsteady, the rest only seem steady by chance.
  if (2 * steady.size() <= frames.frames().size()) return {};
  RateMixture mixture(steady, preamble, link);
  const auto at = [&](double log_delay) { return mixture.fit(std::exp(log_delay)).first; };
  const model::Range limits{std::log(bin), std::log(2 * longest_afterpulse_delay)};
  double guess = 0, best = -HUGE_VAL;
  for (int step = 0;; ++step) {
    const double log_delay = std::log(longest_afterpulse_delay) - 1.5 * step;
    if (log_delay <= limits.low) break;
    if (const double own = at(log_delay); own > best)
      std::tie(guess, best) = std::pair(log_delay, own);
  }
  const double none = mixture.fit(0).first;
  const Measured log_delay =
      best > none + clear_gain / 4 ? find_peak(at, guess, 0.5, limits) : Measured{guess};
  const double delay = std::exp(log_delay.value);
  const auto [log, chance] = mixture.fit(delay);
  if (log < none + clear_gain || delay > longest_afterpulse_delay || chance.value < 0.005)
    return {{0, chance.error}, {}};
  // No link has so many. Pulses that are shorter than assumed bunch their counts like this.
  if (chance.value > 0.5 + clear_deviations * chance.error) return {};
  // Changes too slight for one frame to show still add up, at lags that afterpulses do not reach.
  const auto beyond = static_cast<std::size_t>(2.5 + model::pooled_dead_time(link, 4) + 3 * delay);
  double correlation = 0;
  for (const SlotResiduals& each : residuals) correlation += each.correlation(beyond);
  if (correlation > unsteady_deviations * std::sqrt(static_cast<double>(residuals.size())))
    return {};
  return {{std::min(chance.value, 0.5), chance.error}, {delay, delay * log_delay.error}};
}

}  // namespace photonsync::calibrate

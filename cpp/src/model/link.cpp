#include "photonsync/link.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>

#include "base/require.hpp"
#include "model/effects.hpp"

namespace photonsync {
namespace {

void require_rate(const char* name, double rate) {
  require(rate >= 0 && rate <= 1e6, name, rate, "from 0 to 1e6 photons a symbol");
}

void require_time(const char* name, double time) {
  require(time >= 0 && time <= 100, name, time, "from 0 to 100 symbols");
}

bool nearly_equal(double a, double b) { return std::abs(a - b) <= 1e-9 * std::max(a, b); }

void validate_response(const ImpulseResponse& response, double spread) {
  require(spread == 0, "spread", spread, "0 when an impulse response is given");
  require(response.step > 0, "the impulse response's step", response.step, "above 0");
  require_time("the impulse response's span",
               response.step * static_cast<double>(response.weights.size()));
  for (const double weight : response.weights) {
    require(weight >= 0, "an impulse response weight", weight, "0 or more");
  }
  const double sum = std::accumulate(response.weights.begin(), response.weights.end(), 0.0);
  require(std::abs(sum - 1) <= 1e-9, "the sum of the impulse response", sum, "1");
}

void validate_detectors(const Link& link) {
  require(link.detectors.size() <= 64, "the number of detectors", link.detectors.size(),
          "at most 64");
  double signal = 0;
  double background = 0;
  for (const Photodetector& detector : link.detectors) {
    require_rate("a detector's signal", detector.signal);
    require_rate("a detector's background", detector.background);
    require_time("a detector's dead_time", detector.dead_time);
    require(detector.delay >= 0 && detector.delay <= 16, "a detector's delay", detector.delay,
            "from 0 to 16 symbols");
    require(detector.channel >= -1 && detector.channel <= 255, "a detector's channel",
            detector.channel, "from 0 to 255");
    const auto same = [&](const Photodetector& other) { return other.channel == detector.channel; };
    const auto alike =
        static_cast<std::size_t>(std::count_if(link.detectors.begin(), link.detectors.end(), same));
    require(alike == (detector.channel < 0 ? link.detectors.size() : 1), "a detector's channel",
            detector.channel < 0 ? "left out" : std::to_string(detector.channel),
            "a number of its own, if any detector has one");
    signal += detector.signal;
    background += detector.background;
  }
  require(nearly_equal(link.signal, signal), "signal", link.signal, "the sum over the detectors");
  require(nearly_equal(link.background, background), "background", link.background,
          "the sum over the detectors");
}

}  // namespace

void Link::validate() const {
  require(signal > 0 && signal <= 1e6, "signal", signal,
          "above 0 and at most 1e6 photons a symbol");
  require_rate("background", background);
  require(chips >= 1 && chips <= 100000, "chips", chips, "from 1 to 100000 a symbol");
  require_time("jitter", jitter);
  require_time("spread", spread);
  require_time("dead_time", dead_time);
  require_time("afterpulse_delay", afterpulse_delay);
  require(afterpulse >= 0 && afterpulse <= 0.5, "afterpulse", afterpulse,
          "a probability from 0 to 0.5");
  require(std::abs(clock_ppm) <= 1e4, "clock_ppm", clock_ppm, "from -10000 to 10000");
  require(fading >= 0 && fading <= 2, "fading", fading,
          "from 0 to 2 (the standard deviation of the gain's logarithm)");
  require(extinction >= 0 && extinction < 1, "extinction", extinction,
          "at least 0 and below 1 (the share of the signal that leaks when off)");
  require(duty >= 0.001 && duty <= 1, "duty", duty,
          "from 0.001 to 1 (the share of its symbol that a pulse fills)");
  const double width = duty + duty_distortion;
  require(duty < 1 ? width > 0 && width <= 1 : std::abs(duty_distortion) <= 0.5, "duty_distortion",
          duty_distortion, "from -0.5 to 0.5 symbol, and leave a short pulse within its symbol");
  require(crosstalk >= 0 && crosstalk <= 0.8, "crosstalk", crosstalk,
          "a probability from 0 to 0.8");
  if (!response.weights.empty()) validate_response(response, spread);
  if (!detectors.empty()) validate_detectors(*this);
}

std::vector<Photodetector> Link::each_detector() const {
  if (detectors.empty()) return {Photodetector{signal, background, dead_time}};
  return detectors;
}

bool Link::has_memory() const { return (model::effects_of(*this) & model::effect::memory) != 0; }

bool Link::ideal() const {
  return model::has_only(*this, model::effect::detectors | model::effect::payload);
}

}  // namespace photonsync

#include "model/effects.hpp"

#include <array>
#include <stdexcept>

namespace photonsync::model {
namespace {

struct Setting {
  Effects effect;
  const char* name;
  bool active;
};

// The structured bindings name every field, so one that is added to Link, Photodetector or
// ImpulseResponse does not compile until it has a row here.
auto settings_of(const Link& link) {
  [[maybe_unused]] const auto& [signal, background, chips, surround, jitter, spread, response,
                                dead_time, paralysable, afterpulse, afterpulse_delay, clock_ppm,
                                fading, extinction, detectors, duty, duty_distortion, crosstalk] =
      link;
  [[maybe_unused]] const auto& [step, weights] = response;
  bool goes_dead = detectors.empty() && dead_time > 0;
  bool delays = false;
  for ([[maybe_unused]] const auto& [own_signal, own_background, own_dead_time, delay, channel] :
       detectors) {
    delays = delays || delay > 0;
    goes_dead = goes_dead || own_dead_time > 0;
  }
  return std::array{
      Setting{effect::duty, "duty", duty < 1},
      Setting{effect::distortion, "duty_distortion", duty_distortion != 0},
      Setting{effect::crosstalk, "crosstalk", crosstalk > 0},
      Setting{effect::delay, "a detector's delay", delays},
      Setting{effect::jitter, "jitter", jitter > 0},
      Setting{effect::spread, "spread", spread > 0},
      Setting{effect::response, "an impulse response", !weights.empty()},
      Setting{effect::afterpulse, "afterpulse", afterpulse > 0},
      Setting{effect::dead_time, "dead_time", goes_dead},
      Setting{effect::paralysis, "a paralysable dead_time", goes_dead && paralysable},
      Setting{effect::clock_error, "clock_ppm", clock_ppm != 0},
      Setting{effect::fading, "fading", fading > 0},
      Setting{effect::extinction, "extinction", extinction > 0},
      Setting{effect::detectors, "detectors", !detectors.empty()},
      Setting{effect::payload, "a payload surround", surround == Surround::payload},
  };
}

}  // namespace

Effects effects_of(const Link& link) {
  Effects effects = 0;
  for (const Setting& each : settings_of(link)) effects |= each.active ? each.effect : 0;
  return effects;
}

void require_only(const Link& link, Effects accepted, const std::string& reason) {
  link.validate();
  for (const Setting& each : settings_of(link)) {
    if (each.active && (each.effect & accepted) == 0) {
      throw std::invalid_argument(std::string("the link has ") + each.name + ", but " + reason);
    }
  }
}

}  // namespace photonsync::model

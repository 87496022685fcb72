#include "receive/demod/demodulator.hpp"

#include <algorithm>
#include <cmath>

#include "model/effects.hpp"

namespace photonsync::demod {
namespace {

using View = LevelFollower::View;

double signal_of(Levels levels) { return levels.on - levels.off; }

}  // namespace

Demodulator::Demodulator(const Link& link, double lit_share)
    : paralysable_((model::effects_of(link) & model::effect::paralysis) != 0),
      counts_biased_(paralysable_ ||
                     ((link.duty < 1 || link.duty_distortion != 0) && link.has_memory())),
      is_poisson_(!link.smeared() && !link.has_memory() && link.duty == 1 &&
                  link.duty_distortion == 0),
      afterpulse_(link.afterpulse),
      gate_(model::SlotLight(link)),
      follower_(lit_share) {}

void Demodulator::begin(std::size_t size, const std::uint8_t* known, std::size_t known_size,
                        const LevelState& levels) {
  follower_.reset(size, known, known_size);
  has_known_ = known_size > 0;
  first_ = levels_ = levels;
}

const model::SlotConditions& Demodulator::conditions() {
  follower_.describe(View::rough, levels_.arriving, slots_);
  return slots_;
}

void Demodulator::recount(const model::FramePhotons& light, const model::Axis& axis, double blur) {
  blur_ = blur;
  placed_.place(light, axis);
  counts_.count(placed_, gate_.delay);
}

bool Demodulator::follow_levels(const model::FramePhotons& light, const model::Axis& axis,
                                double blur) {
  recount(light, axis, blur);
  const model::SlotGate gate = gate_.blurred(light.bin, blur);
  if (has_known_) first_.counted = follower_.levels_of_known(counts_, gate);
  // A saturated detector that is paralysed, or counts once in a pulse, hides changes of the light.
  const bool counts_once = light.duty < 1 && light.longest_dead_time > light.duty / 2;
  const bool is_saturated = light.arrivals_in_dead_time(levels_.arriving.on) >= 1.5;
  follower_.follow(counts_, gate, first_.counted, !(is_saturated && (paralysable_ || counts_once)));
  const double signal = signal_of(levels_.arriving);
  levels_.counted = follower_.model().levels;
  if (!counts_biased_) {
    // Each count brings afterpulses in proportion.
    levels_.arriving = {levels_.counted.on * (1 - afterpulse_),
                        levels_.counted.off * (1 - afterpulse_)};
  }
  return !follower_.steady() || follower_.has_outliers() ||
         std::abs(std::log(signal_of(levels_.arriving) / signal)) > 0.5;
}

void Demodulator::scan_levels(model::SlotLikelihood& likelihood) {
  Levels& levels = levels_.arriving;
  if (counts_biased_) {
    const double factor = scan_signal({likelihood, placed_, conditions(), blur_});
    levels.on = levels.off + signal_of(levels) * factor;
  }
  if (follower_.background_changes()) return;
  // What the count of an off slot takes from its neighbours is known only roughly.
  const double leak = signal_of(levels) * (1 - follower_.model().gate.own) / 2;
  const double unstated = counts_biased_ ? levels.off + 0.1 : afterpulse_ * levels.on / 4;
  const double error = std::hypot(follower_.errors().background, leak / 4, unstated / 2);
  const double photons = levels.off * static_cast<double>(placed_.size) / 2;
  if (error < 0.15 * levels.off && photons > 40 && !counts_biased_) {
    levels_.background = BackgroundMemory::of(levels.off, error * error);
    return;
  }
  levels = scan_background({likelihood, placed_, conditions(), blur_}, levels, error,
                           counts_biased_ ? 0 : follower_.mean_light(), levels_.background);
}

const std::vector<float>& Demodulator::soft_slots(model::SlotLikelihood& likelihood) {
  scan_levels(likelihood);
  follower_.describe(View::lower, levels_.arriving, slots_);
  lower_.weigh(likelihood, placed_, slots_, blur_);
  if (!follower_.steady()) {
    follower_.describe(View::upper, levels_.arriving, slots_);
    upper_.weigh(likelihood, placed_, slots_, blur_);
    for (std::size_t slot = 0; slot < placed_.size; ++slot) {
      lower_.mix(slot, upper_, follower_.upper_chance(slot));
    }
  }
  lower_.slot_odds(slots_.on_chance, llr_);

  const auto scale = static_cast<float>(is_poisson_ ? 1 / follower_.dispersion() : 1);
  for (std::size_t slot = 0; slot < llr_.size(); ++slot) {
    float& llr = llr_[slot] *= scale;
    const float trust = follower_.trust()[slot];
    if (trust > 0.9F) continue;
    // An outlier may hide either value, so limit its soft bit. One that was left out of the
    // likelihood gets the sign that its count suggests.
    const float surest = std::max(std::log((1 + trust) / (1 - trust)), 1e-6F);
    llr = trust >= 0.5F ? std::clamp(llr, -surest, surest) : photons()[slot] > 0 ? -surest : surest;
  }
  return llr_;
}

LevelState Demodulator::levels_at(std::size_t slot) const {
  const Context& context = follower_.context(slot);
  // Keep a faded signal high enough that the next window can find it again.
  Context shown = context;
  shown.dimming = std::max(context.dimming, 0.25);
  shown.gain = std::max(context.gain, 0.25);
  return {shown.of(levels_.arriving), shown.of(levels_.counted), levels_.background};
}

}  // namespace photonsync::demod

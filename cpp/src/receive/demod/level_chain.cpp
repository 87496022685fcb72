#include "receive/demod/level_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/normal.hpp"
#include "base/softplus.hpp"
#include "receive/tuning.hpp"

namespace photonsync::demod {
namespace {

constexpr double unit_rung = 44;
constexpr double gain_step = 0.125;  // of ln(gain)

std::array<double, rungs> normalized(std::array<double, rungs> weights) {
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return weights;
}

}  // namespace

Ladder::Ladder(model::Range range, double usual)
    : level_(background),
      usual_(usual),
      roots_{std::cbrt(std::max(range.low, 0.0)), std::cbrt(range.high)} {}

// Even steps of the cube root are fine in the dark, and finer than the noise in bright light.
double Ladder::background_at(double rung) const {
  return std::pow(roots_.low + roots_.width() * (rung + 0.5) / rungs, 3);
}

Context Ladder::at(double rung, Context context) const {
  rung = model::limited(rung, 0, rungs - 1);
  if (level_ == background) {
    context.glare = background_at(rung) - usual_;
  } else {
    (level_ == signal ? context.gain : context.dimming) = std::exp((rung - unit_rung) * gain_step);
  }
  return context;
}

Context Ladder::without(Context context) const {
  context.on_chance = context.neighbours = 0.5;
  if (level_ != background) return at(unit_rung, context);
  context.glare = 0;
  return context;
}

CountModel Ladder::widened(double rung, CountModel model) const {
  model.gain_error = gain_step / std::sqrt(12.0);
  model.dims = level_ == all_light;
  if (level_ != background) return model;
  const double variance = std::pow(background_at(rung + 0.5) - background_at(rung - 0.5), 2) / 12;
  model.scatter = {model.scatter.on + variance, model.scatter.off + variance};
  return model;
}

std::array<double, rungs> Ladder::jump_chances() const {
  std::array<double, rungs> chances;
  for (std::size_t rung = 0; rung < rungs; ++rung) {
    chances[rung] = at(static_cast<double>(rung), {}).faded() ? 0.01 : 1;
  }
  return normalized(chances);
}

std::array<double, rungs> Ladder::first_chances() const {
  std::array<double, rungs> chances = jump_chances();
  for (std::size_t rung = 0; rung < rungs; ++rung) {
    const double own = level_ == background
                           ? (std::cbrt(usual_) - roots_.low) / roots_.width() * rungs - 0.5
                           : unit_rung;
    chances[rung] =
        0.05 * chances[rung] + normal_density((static_cast<double>(rung) - own) / 2) / 2;
  }
  return normalized(chances);
}

void LevelChain::observe(const CountClasses& classes, const CountModel& model, const Ladder& ladder,
                         double correlation) {
  classes_ = &classes;
  ladder_ = ladder;
  slots_in_step_ = 0;
  const std::vector<std::uint32_t>& order = classes.by_context();
  std::vector<double> logs(order.size() * chain_states);
  constexpr std::array<double, 3> on_chances{0.5, tuning::stray_bits, 1 - tuning::stray_bits};
  for (auto first = order.begin(); first != order.end();) {
    const std::uint16_t index = classes.classes()[*first].context;
    const auto last = std::find_if(
        first, order.end(), [&](auto each) { return classes.classes()[each].context != index; });
    const Context& given = classes.contexts()[index];
    const bool known = given.on_chance == 0 || given.on_chance == 1;
    // The modes differ by the light that leaks in from the neighbours. However little that is, it
    // adds up over a long run of zeros.
    const std::size_t kinds = known ? 1 : on_chances.size();
    for (std::size_t rung = 0; rung < rungs; ++rung) {
      const auto place = static_cast<double>(rung);
      const CountModel widened = ladder.widened(place, model);
      Context context = ladder.at(place, given);
      const double lasts = context.faded() ? -tuning::deep_fade_ends : 0;
      for (std::size_t kind = 0; kind < kinds; ++kind) {
        if (!known) context.neighbours = on_chances[kind];
        const auto laws = widened.laws(context);
        for (auto each = first; each != last; ++each) {
          const CountClasses::Class& group = classes.classes()[*each];
          const double off = laws[0].log_chance(group.count, group.live);
          const double on = laws[1].log_chance(group.count, group.live);
          const bool bright = group.count > laws[1].rate() * group.live;
          for (std::size_t mode = kind; mode < on_chances.size(); mode += kinds) {
            const double log = known ? (given.on_chance == 1 ? on : off)
                                     : log_sum(off + std::log(1 - on_chances[mode]),
                                               on + std::log(on_chances[mode]));
            logs[*each * chain_states + mode * rungs + rung] =
                lasts + (bright ? log_sum(log, group.log_flash) : log);
          }
        }
      }
    }
    first = last;
  }

  // Limit each slot's evidence, since the true level may lie between rungs or off the ladder.
  constexpr double deepest = 20;
  logs_.resize(logs.size());
  class_scale_ = 0;
  for (std::size_t index = 0; index < order.size(); ++index) {
    const CountClasses::Class& group = classes.classes()[index];
    double* row = &logs[index * chain_states];
    std::fill_n(row + unrecorded * rungs, rungs, group.count > 0 ? -1e300 : 0);
    const double top = *std::max_element(row, row + chain_states);
    std::transform(row, row + chain_states, &logs_[index * chain_states], [&](double log) {
      return static_cast<float>(std::max(log - top, -deepest) / correlation);
    });
    class_scale_ += group.slots * top / correlation;
  }
}

void LevelChain::take_steps(std::size_t slots_in_step) {
  const std::size_t slots = classes_->class_of().size();
  slots_in_step_ = slots_in_step;
  chances_.resize((slots + slots_in_step - 1) / slots_in_step);
  likelihoods_.resize(std::max(likelihoods_.size(), chances_.size() * chain_states));
  step_scale_ = PHOTONSYNC_KERNEL(observe_steps)(logs_.data(), classes_->class_of().data(), slots,
                                                 slots_in_step, likelihoods_.data());
}

ChainStep LevelChain::step(const Dynamics& dynamics) const {
  const auto slots = static_cast<double>(slots_in_step_);
  const auto in_step = [slots](double chance) { return static_cast<float>(chance * slots); };
  ChainStep made{};
  const double variance = slots * std::pow(tuning::level_paces[dynamics.pace], 2);
  made.reach =
      std::min(static_cast<std::size_t>(std::ceil(3 * std::sqrt(variance))), most_drift_taps - 1);
  // A sampled Gaussian has too small a variance when it is narrower than its steps.
  std::array<double, most_drift_taps> taps{1 - variance, variance / 2};
  for (std::size_t tap = 0; variance > 0.4 && tap <= made.reach; ++tap) {
    taps[tap] = std::exp(-static_cast<double>(tap * tap) / (2 * variance));
  }
  const double sum = 2 * std::accumulate(taps.begin(), taps.end(), 0.0) - taps[0];
  std::transform(taps.begin(), taps.end(), made.drift,
                 [sum](double tap) { return static_cast<float>(tap / sum); });

  const double jump = tuning::level_jumps[dynamics.jump];
  const std::array<double, rungs> to = ladder_.jump_chances();
  std::transform(to.begin(), to.end(), made.jump_to,
                 [&](double each) { return in_step(jump * each); });
  made.jump = in_step(jump);
  for (const Mode mode : {zeros, ones, unrecorded}) {
    const tuning::Run& run = mode == unrecorded ? tuning::dropout : tuning::equal_bits;
    made.begins[mode] = in_step(run.begins);
    made.ends[mode] = in_step(run.ends);
  }
  return made;
}

double LevelChain::filter(const Dynamics& dynamics, float* beliefs) {
  // A run may be under way before the first slot.
  constexpr std::array<double, modes> shares{0.9, 0.05, 0.05, 1e-5};
  const std::array<double, rungs> chances = ladder_.first_chances();
  std::array<float, chain_states> first;
  for (std::size_t state = 0; state < chain_states; ++state) {
    first[state] = static_cast<float>(shares[state / rungs] * chances[state % rungs]);
  }
  PHOTONSYNC_KERNEL(filter_steps)(step(dynamics), first.data(), likelihoods_.data(),
                                  chances_.size(), chances_.data(), beliefs);
  double evidence = class_scale_ + step_scale_;
  double product = 1;
  for (const float chance : chances_) {
    if (product *= chance; product < 1e-250) evidence += std::log(std::exchange(product, 1));
  }
  return evidence + std::log(product);
}

LevelChain::Dynamics LevelChain::best_dynamics() {
  take_steps(2 * stride);
  Dynamics best;
  best.steady_evidence = best.evidence = filter(best, nullptr);
  const auto consider = [&](std::size_t pace, std::size_t jump) {
    Dynamics other{pace, jump, 0, best.steady_evidence};
    other.evidence = filter(other, nullptr);
    // Require a clear gain, since in a run of zeros the unseen signal could drift freely.
    if (other.evidence > std::max(best.evidence, best.steady_evidence + tuning::change_nats))
      best = other;
    return other.evidence;
  };
  // The evidence has a single peak over the paces. Drift and jumps can mimic each other, so try
  // them separately first.
  double last = consider(0, 1);
  for (std::size_t pace = 1; pace < tuning::level_paces.size(); ++pace) {
    const double evidence = consider(pace, 1);
    if (evidence < std::exchange(last, evidence) - 5 && pace > 1) break;
  }
  const std::size_t pace = best.pace;
  if (pace > 0) consider(pace, 0);
  if (best.jump > 0) consider(0, 2);
  if (best.jump > 0 && pace > 0) consider(pace - 1, 2);
  return best;
}

const std::vector<ChainMoments>& LevelChain::smooth(Dynamics& dynamics) {
  take_steps(stride);
  beliefs_.resize(std::max(beliefs_.size(), chances_.size() * chain_states));
  dynamics.evidence = filter(dynamics, beliefs_.data());
  moments_.resize(chances_.size());
  PHOTONSYNC_KERNEL(smooth_steps)(step(dynamics), likelihoods_.data(), beliefs_.data(),
                                  moments_.size(), moments_.data());
  return moments_;
}

}  // namespace photonsync::demod

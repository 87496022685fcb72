// Importance sampling through the Detector itself, so that every rule by which it drops or
// misplaces a frame counts, and none is stated twice.
#include "photonsync/miss_rate.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/require.hpp"
#include "model/effects.hpp"
#include "photonsync/detector.hpp"
#include "theory/miss/pulse_misses.hpp"
#include "theory/miss/tilted_frames.hpp"

namespace photonsync {
namespace {

using theory::miss::TiltedFrames;

// Work is counted in nanoseconds of a typical core, so that one seed gives one result.
constexpr double usual_work = 0.8e9;
constexpr std::uint64_t longest_overrun = 4;  // times that, while the estimate is poor
constexpr double longest_trial = 0.1e9;
constexpr double symbol_cost = 110;  // of the receiver and the weights
constexpr double bayes_cost = 70e3;  // of timing a frame
// The trials between two checks of the result. The first round must sample every hazard.
constexpr std::uint64_t round_trials = 400;
constexpr std::uint64_t fewest_trials = 24;

// The weights of some of the trials.
struct Weights {
  double sum = 0;
  double squares = 0;

  void add(double weight) {
    sum += weight;
    squares += weight * weight;
  }
  MissRate mean(double trials) const {
    return {sum / trials, std::sqrt(std::max(squares - sum * sum / trials, 0.0)) / trials};
  }
};

struct Outcomes {
  std::uint64_t trials = 0;
  Weights missed;
  Weights found;

  // Either kind gives the rate without bias, and the rarer gives it better.
  MissRate estimate() const {
    const bool mostly_missed = missed.sum > found.sum;
    MissRate rarer = (mostly_missed ? found : missed).mean(static_cast<double>(trials));
    if (mostly_missed) rarer.rate = 1 - rarer.rate;
    rarer.rate = std::clamp(rarer.rate, 0.0, 1.0);
    return rarer;
  }
};

// A few trials often miss the heavy weights, and then the rate and its standard error are both too
// low, by up to a hundred times. So stop early only at a rate far under the resolution.
bool is_enough(const MissRate& found, std::uint64_t trials, const MissOptions& options) {
  if (found.rate < options.resolution / 1000) return true;
  return static_cast<double>(trials) * options.precision * options.precision >= 10 &&
         found.standard_error <= std::max(options.precision * found.rate, options.resolution);
}

// Whether a rate that matters could well be out by a factor of 1.5.
bool is_poor(const MissRate& found, const MissOptions& options) {
  return found.standard_error > std::max(0.2 * found.rate, 4 * options.resolution);
}

// The timer only has to tell half a symbol from less. The correlation's peak does that at a
// fraction of the cost, unless the chips are coarse or the clock stretches the preamble.
bool needs_bayes(const Preamble& preamble, const Link& link) {
  return link.chips < 4 || std::abs(link.period() - 1) * preamble.length() > 0.2;
}

class Sampling {
 public:
  Sampling(const Preamble& preamble, const Link& link, const MissOptions& options)
      : frames_(preamble, link), bayes_(needs_bayes(preamble, link)), seed_(options.seed) {}

  DetectorSettings settings(double false_alarm) const {
    DetectorSettings settings;
    settings.chips = frames_.light().chips();
    settings.estimator = bayes_ ? Estimator::bayes : Estimator::correlation;
    settings.false_alarm = false_alarm;
    settings.learn = false;
    settings.remember_idle = false;  // trials that are tilted towards idle must not sway the next
    return settings;
  }
  double trial_cost() const {
    // A long preamble has many side peaks to examine.
    const double per_symbol = symbol_cost * std::clamp(frames_.symbols() / 300.0, 1.0, 3.0);
    return frames_.light().cost() + frames_.symbols() * per_symbol + (bayes_ ? bayes_cost : 0);
  }
  const Outcomes& outcomes() const { return outcomes_; }

  // Sends more trials, in one stream. A spare frame at each end keeps the rest in mid-stream.
  void send(std::uint64_t count, Detector detector, const Progress& poll) {
    const theory::miss::SlotLight& light = frames_.light();
    const double duration = static_cast<double>(light.counts().size()) / light.chips();
    std::vector<TiltedFrames::Trial> trials;
    std::vector<bool> found(static_cast<std::size_t>(count) + 2);
    const auto note = [&](const std::vector<Frame>& reported) {
      for (const Frame& frame : reported) {
        const double start = frame.start - (bayes_ ? 0 : light.delay());
        const double place = std::floor((start + light.delay()) / duration);
        if (place < 0 || place >= static_cast<double>(trials.size())) continue;
        const auto index = static_cast<std::size_t>(place);
        if (std::abs(start - place * duration - trials[index].start) < 0.5) found[index] = true;
      }
    };
    while (trials.size() < found.size()) {
      Random random(seed_, drawn_++);
      trials.push_back(frames_.draw(random));
      note(detector.push(light.counts().data(), light.counts().size(), poll));
      poll(0, 0);
    }
    note(detector.finish(poll));
    for (std::size_t index = 1; index <= count; ++index) {
      (found[index] ? outcomes_.found : outcomes_.missed).add(trials[index].weight());
      if (!found[index]) frames_.learn(trials[index]);
    }
    outcomes_.trials += count;
    frames_.adapt();
  }

 private:
  TiltedFrames frames_;
  bool bayes_;
  std::uint64_t seed_;
  std::uint64_t drawn_ = 0;
  Outcomes outcomes_;
};

}  // namespace

std::optional<MissRate> miss_rate(const Preamble& preamble, const Link& link,
                                  const MissOptions& options, const Progress& progress) {
  require(options.false_alarm >= 1e-100 && options.false_alarm <= 1, "false_alarm",
          options.false_alarm, "a chance from 1e-100 to 1");
  require(options.precision > 0, "precision", options.precision, "above 0");
  if (!preamble.modulation().is_on_off())
    return theory::pulse_miss_rate(preamble, link, options, progress);
  namespace effect = model::effect;
  model::require_only(link, effect::poisson | effect::memory | effect::fading,
                      "the prediction of misses does not allow for it");
  const MissRate undetectable{1, 0, false};
  if (preamble.ones() == preamble.length()) return undetectable;

  Sampling sampling(preamble, link, options);
  Link assumed = link;
  if (!options.clock_known) assumed.clock_ppm = 0;
  std::optional<Detector> detector;
  try {
    detector.emplace(preamble, sampling.settings(options.false_alarm), assumed);
  } catch (const std::invalid_argument&) {
    return undetectable;  // all else that it could refuse has been checked
  }
  if (sampling.trial_cost() > longest_trial) return std::nullopt;

  const auto usual =
      std::max(static_cast<std::uint64_t>(usual_work / sampling.trial_cost()), fewest_trials);
  std::uint64_t planned = usual;
  const Outcomes& outcomes = sampling.outcomes();
  const Progress poll = [&](std::uint64_t, std::uint64_t) {
    report(progress, outcomes.trials, planned);
  };
  for (;;) {
    sampling.send(std::min(round_trials, planned - outcomes.trials), *detector, poll);
    const MissRate found = outcomes.estimate();
    if (is_enough(found, outcomes.trials, options)) return found;
    if (outcomes.trials < planned) continue;
    if (planned == longest_overrun * usual || !is_poor(found, options)) return found;
    planned += usual;
  }
}

}  // namespace photonsync

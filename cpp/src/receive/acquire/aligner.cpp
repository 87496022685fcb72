#include "receive/acquire/aligner.hpp"

#include <algorithm>
#include <cmath>

#include "model/flashes.hpp"

namespace photonsync {
namespace {

// A lag's permutation score seldom exceeds its predicted score by this much.
constexpr double prediction_error = 0.5;
// In sparse light the score is noisy, so its peak can be this many lags from the scanner's.
constexpr int jagged_steps = 6;
// A window is not a frame if idle's squared score leads the preamble's by this, or 20 nats. Bright
// idle has such a window at every other symbol, and their tails are slow to find.
constexpr double idle_lead = 40;

}  // namespace

Aligner::Aligner(const model::Slots& preamble, const ScoreRule& rule)
    : rule_(rule), ones_(preamble.ones()), score_(preamble), drift_(preamble) {}

void Aligner::count(const RecentLight& light, const Alignment& at) {
  light.count(at, 0, light.length, counts_);
  model::Flashes::in(counts_, ones_).dim(counts_);
}

Aligner::Trial Aligner::trial(const RecentLight& light, const Alignment& at) {
  count(light, at);
  return {at, score_.quick(counts_)};
}

const Aligner::Trial& Aligner::best() const {
  return *std::max_element(trials_.begin(), trials_.end(), [](const Trial& a, const Trial& b) {
    return a.quick.correlation < b.quick.correlation;
  });
}

void Aligner::try_around(const RecentLight& light, int steps, double stretch_step, double range) {
  const Alignment centre = best().at;
  for (int step = -steps; step <= steps; ++step) {
    Alignment at = stretch_step > 0 ? centre : centre.moved(step);
    at.stretch += step * stretch_step;
    const auto same = [&](const Trial& tried) {
      return tried.at.steps == at.steps && std::abs(tried.at.stretch - at.stretch) < 1e-9;
    };
    if (std::abs(at.stretch - 1) > range + 1e-9) continue;
    if (std::none_of(trials_.begin(), trials_.end(), same)) trials_.push_back(trial(light, at));
  }
}

Aligner::Result Aligner::as_nominated(const RecentLight& light, const Nominee& nominee) {
  Alignment at{nominee.lag, 0, 1};
  if (nominee.stretch != 1) {  // the false-alarm level counts only the rule's own rates
    const double steps = std::round((nominee.stretch - 1) / rule_.stretch_step);
    at.stretch +=
        std::clamp<double>(steps, -rule_.stretch_steps, rule_.stretch_steps) * rule_.stretch_step;
  }
  trials_ = {trial(light, at)};
  return {at, trials_[0].quick.correlation};
}

Aligner::Result Aligner::align(const RecentLight& light, const Nominee& nominee) {
  const Result nominated = as_nominated(light, nominee);
  const Alignment& at = nominated.at;
  const bool clear = nominated.score > rule_.clear;
  if (!clear && score_.idle_square(counts_) > nominated.score * nominated.score + idle_lead)
    return {at, 0, true};
  trials_.push_back(trial(light, at.moved((nominee.later ? 1 : -1) * steps_per_cell / 2)));
  // The scanner's peak is flat for as long as a pulse stays within its wider gate.
  if (light.gated) try_around(light, jagged_steps, 0, rule_.stretch_range());
  if (!clear && best_prediction() < rule_.refine) {
    return {at, 0, true};
  }
  const double range = rule_.stretch_range();
  try_around(light, 2, 0, range);
  for (int round = 0; round < 3 && range > 0; ++round) {
    try_around(light, 2, rule_.stretch_step, range);
    try_around(light, 1, 0, range);
  }
  try_around(light, 1, 0, range);

  Result result{best().at, best().quick.correlation};
  if (clear) return result;
  double tail = best_tail(light, 0);
  if (!(tail > rule_.threshold) && best_prediction() > rule_.threshold - 2 * prediction_error) {
    const std::size_t tried = trials_.size();
    try_around(light, jagged_steps, 0, range);
    tail = std::max(tail, best_tail(light, tried));
    result = {best().at, best().quick.correlation};
  }
  if (tail > rule_.threshold) return {result.at, std::max(tail, result.score)};
  // If no permutation score was computed, use the correlation.
  result.score = tail > 0 ? tail : std::min(result.score, rule_.threshold - prediction_error);
  return result;
}

double Aligner::best_prediction() const {
  double most = 0;
  for (const Trial& each : trials_) most = std::max(most, each.quick.predicted);
  return most;
}

double Aligner::best_tail(const RecentLight& light, std::size_t first) {
  const double worth_finding = std::max(best_prediction(), rule_.threshold) - prediction_error;
  double tail = 0;
  for (std::size_t index = first; index < trials_.size() && !(tail > rule_.threshold); ++index) {
    if (trials_[index].quick.predicted < worth_finding) continue;
    count(light, trials_[index].at);
    tail = std::max(tail, score_.from_tail(counts_, rule_.threshold));
  }
  return tail;
}

Drift Aligner::drift(const RecentLight& light, const Alignment& at, const model::Levels& levels) {
  light.count(at.moved(lags_per_symbol / 2), 0, light.length - 1, counts_);
  model::Flashes::in(counts_, ones_).dim(counts_);
  return drift_(counts_, levels);
}

Alignment Aligner::at_own_rate(const RecentLight& light, const Alignment& at, double drift) {
  const auto length = static_cast<double>(light.length);
  const double step = 1 / (4 * length);
  trials_ = {trial(light, at)};
  const double before = trials_.front().quick.correlation;
  trials_.push_back(trial(light, {at.lag, at.steps, at.stretch * (1 + drift)}));
  // Once the ends are a fifth of a symbol off, the edges understate the drift, and the peak may
  // come from only a part of the preamble.
  if (std::abs(drift) * length > 0.4) {
    for (int rate = 1; rate <= 5; ++rate) {
      const double stretch = at.stretch + std::copysign(2 * rate * step, drift);
      for (int cell = -rate; cell <= rate; ++cell) {
        trials_.push_back(trial(light, {at.lag, at.steps + cell * steps_per_cell, stretch}));
      }
    }
  }
  for (const double each : {step, step / 2}) {
    try_around(light, 2, 0, 1);
    try_around(light, 1, each, 1);
  }
  return best().quick.correlation > before && best().at.stretch != at.stretch ? best().at : at;
}

}  // namespace photonsync

#include "receive/diagnostics/second_look.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "model/slots.hpp"
#include "receive/tuning.hpp"

namespace photonsync {
namespace {

constexpr double single_budget = 6e7;         // symbols times rates
constexpr double train_budget = 1e6;          // symbols, at this tolerance
constexpr std::uint64_t most_weighed = 2000;  // peaks, of up to half a millisecond each
constexpr double train_tolerance = 0.01;
constexpr std::size_t enough_frames = 5;
// A drift of up to this many symbols over the preamble biases starts, but loses no frame.
constexpr double harmless_drift = 0.2;

double low_median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[(values.size() - 1) / 2];
}

// A train may fill only some of its places, so its spacing is taken from the frames.
double usual_step(const std::vector<Frame>& frames) {
  std::vector<double> steps;
  for (std::size_t next = 1; next < frames.size(); ++next)
    steps.push_back(frames[next].start - frames[next - 1].start);
  const double usual = low_median(steps);
  double sum = 0;
  double taken = 0;
  for (const double step : steps) {
    if (std::abs(step - usual) >= 1) continue;
    sum += step;
    taken += 1;
  }
  return sum / taken;
}

}  // namespace

SecondLook::SecondLook(const Preamble& preamble, const DetectorSettings& given, const Link& link)
    : length_(model::slots_of(preamble).length()),
      period_(given.period),
      clock_ppm_(link.clock_ppm),
      step_(static_cast<std::size_t>(2048 * (given.ticks > 0 ? 4 : given.chips))) {
  const double widest = std::min(0.05, 32 / length_);
  const auto add = [&](bool inverted, bool reversed, double tolerance, double period) {
    DetectorSettings settings = given;
    settings.payload = 0;
    settings.learn = settings.open_ended = settings.scramble = false;
    settings.rate_tolerance = tolerance;
    settings.period = period;
    // Raise the level with the number of rates, so that each keeps the original threshold.
    settings.false_alarm = std::min(given.false_alarm * (1 + 8 * tolerance * length_), 1e-7);
    const double most = period == 0 ? single_budget / (2 * widest * length_ + 4)
                                    : train_budget / std::max(tolerance / train_tolerance, 1.0);
    try {
      trials_.push_back({{inverted, reversed, {}, false, {}},
                         period,
                         most,
                         Detector(model::miswired(preamble, inverted, reversed), settings, link),
                         {},
                         true});
    } catch (const std::invalid_argument&) {
      return;  // too short or too long for this search, or no light when inverted
    }
  };
  const auto add_miswired = [&](double period) {
    for (const int way : {1, 2, 3}) add(way % 2 == 1, way >= 2, 0, period);
  };
  add(false, false, widest, 0);
  add_miswired(0);
  if (period_ == 0) return;
  add_miswired(period_);
  add(false, false, train_tolerance, period_);
  add(false, false, train_tolerance,
      period_ + static_cast<double>(preamble.symbols().size()));  // the usual mistake
  add(false, false, widest, period_);
}

bool SecondLook::take(const std::function<std::vector<Frame>(Detector&)>& push) {
  bool wanted = false;
  bool enough = false;
  for (Trial& trial : trials_) {
    if (!trial.running) continue;
    for (Frame& frame : push(trial.detector)) trial.frames.push_back(std::move(frame));
    const DetectorSummary seen = trial.detector.summary();
    trial.running = seen.symbols <= trial.most_symbols && seen.weighed <= most_weighed;
    wanted = wanted || trial.running;
    enough = enough || trial.frames.size() >= enough_frames;
  }
  return wanted && !enough;
}

BetterFit SecondLook::finish() {
  const Trial* best = nullptr;
  std::pair<bool, double> best_merit{false, 0};
  for (Trial& trial : trials_) {
    for (Frame& frame : trial.detector.finish()) trial.frames.push_back(std::move(frame));
    // Prefer frames found alone: they give the symbol rate, and a train gives only its spacing.
    std::pair<bool, double> merit{trial.period == 0 && trial.frames.size() > 1, 0};
    for (const Frame& frame : trial.frames) merit.second += frame.score;
    if (merit > best_merit) std::tie(best, best_merit) = std::pair(&trial, merit);
  }
  if (best == nullptr) return {};
  const std::vector<Frame>& frames = best->frames;
  BetterFit fit = best->change;
  fit.tentative = frames.size() == 1 && frames[0].score < best->detector.threshold() + 1;
  if (fit.inverted || fit.reversed) return fit;
  if (best->period > 0) {
    double spacing =
        frames.size() > 1 ? usual_step(frames) / (1 + 1e-6 * clock_ppm_) : best->period;
    if (spacing > 1.5 * best->period) return {};  // a multiple of the true one, and no help
    if (std::abs(spacing / best->period - 1) < tuning::crystal_range) spacing = best->period;
    return {false, false, {}, false, spacing == period_ ? std::nullopt : std::optional(spacing)};
  }
  std::vector<double> clocks(frames.size());
  std::transform(frames.begin(), frames.end(), clocks.begin(),
                 [](const Frame& frame) { return frame.clock_ppm; });
  fit.clock_ppm = low_median(clocks);
  return std::abs(*fit.clock_ppm - clock_ppm_) * 1e-6 * length_ > harmless_drift ? fit
                                                                                 : BetterFit{};
}

}  // namespace photonsync

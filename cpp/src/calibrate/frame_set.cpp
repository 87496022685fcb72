#include "calibrate/frame_set.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <numeric>
#include <utility>

#include "base/softplus.hpp"
#include "base/workers.hpp"
#include "receive/sync/start/general.hpp"
#include "receive/sync/start/paralysed.hpp"
#include "receive/sync/start/peak.hpp"

namespace photonsync::calibrate {

using model::Range;

namespace {

// A faint frame's posterior is wide and rough, so a change of grid would move the evidence more
// than a change of link. Such a frame keeps one grid. These are in symbols.
constexpr double faint_start_std = 0.03;
constexpr double faint_reach = 0.64;
constexpr int faint_points = 128;

// The chance that a frame starts in each part of a bin.
using Phases = std::array<double, 256>;

// What the log-likelihood gains if all frames start at one place in their bins.
double gain_by_one_phase(const std::vector<Phases>& frames) {
  Phases logs{};
  for (const Phases& own : frames) {
    for (std::size_t part = 0; part < own.size(); ++part)
      logs[part] += std::log(own[part] * static_cast<double>(own.size()) + 1e-3);
  }
  return std::accumulate(logs.begin() + 1, logs.end(), logs[0], log_sum) -
         std::log(static_cast<double>(logs.size()));
}

// The same if they start at a few places. Each free chance costs a nat, or pulses narrower than a
// bin would fit alike at any width.
double gain_by_few_phases(const std::vector<Phases>& frames) {
  using Eighths = std::array<double, 8>;
  std::vector<Eighths> coarse(frames.size());
  for (std::size_t frame = 0; frame < frames.size(); ++frame) {
    for (std::size_t part = 0; part < Phases().size(); ++part)
      coarse[frame][part * Eighths().size() / Phases().size()] += frames[frame][part];
  }
  Eighths chances;
  chances.fill(1);
  double gain = 1 - static_cast<double>(chances.size());
  for (int round = 0; round <= 300; ++round) {  // expectation-maximization
    Eighths sums{};
    for (const Eighths& own : coarse) {
      const double total = std::inner_product(own.begin(), own.end(), chances.begin(), 0.0);
      for (std::size_t part = 0; part < own.size(); ++part) sums[part] += own[part] / total;
      if (round == 300) gain += std::log(total);
    }
    for (std::size_t part = 0; part < sums.size(); ++part) {
      chances[part] *=
          sums[part] * static_cast<double>(sums.size()) / static_cast<double>(frames.size());
    }
  }
  return gain;
}

// On a shared clock the starts do not fall evenly within their bins. Every edge may cut its bin at
// the same place, which would pass for smear.
double phase_gain(const std::vector<Phases>& frames) {
  return softplus(std::max(gain_by_one_phase(frames), gain_by_few_phases(frames)));
}

timing::Estimate or_paralysed(const timing::Estimate& other, const model::FramePhotons& light,
                              const timing::GeneralTimer& general, const model::Slots& preamble) {
  if (!general.link().paralysable) return other;
  timing::ParalysedTimer timer(preamble, general.link());
  model::FramePhotons own = light;
  own.describe_detectors(general.link(), true);
  if (!timer.is_needed(own, other)) return other;
  timing::Estimate estimate = timer.time(own, general.reach(), other);
  estimate.drawn = estimate.start;
  return estimate;
}

model::FramePhotons of_detector(model::FramePhotons light, std::size_t place) {
  std::vector<model::Event>& events = light.events;
  events.erase(std::remove_if(events.begin(), events.end(),
                              [&](auto& each) { return each.channel != place; }),
               events.end());
  for (model::Event& event : events) event = {event.time, event.count};
  return light;
}

}  // namespace

FrameSet::FrameSet(model::Slots preamble, int threads, std::function<void()> poll)
    : preamble_(std::move(preamble)), threads_(threads), poll_(std::move(poll)) {}

void FrameSet::assign(std::vector<model::FramePhotons> frames, bool coarse) {
  coarse_ = coarse;
  best_evidence_ = -HUGE_VAL;
  frames_.assign(frames.size(), {});
  for (std::size_t index = 0; index < frames.size(); ++index)
    frames_[index].light = std::move(frames[index]);
}

void FrameSet::advance(std::size_t place, double time) {
  for (Frame& frame : frames_) {
    std::vector<model::Event>& events = frame.light.events;
    const auto moved = std::stable_partition(events.begin(), events.end(),
                                             [&](auto& each) { return each.channel != place; });
    for (auto each = moved; each != events.end(); ++each) each->time -= time;
    std::inplace_merge(events.begin(), moved, events.end(),
                       [](auto& a, auto& b) { return a.time < b.time; });
  }
}

template <typename Work>
void FrameSet::for_each(const Link& link, const Work& work) {
  std::atomic<std::size_t> next{0};
  const timing::GeneralTimer blank(preamble_, link);
  run_on_threads(
      std::min<std::uint64_t>(static_cast<std::uint64_t>(threads_), frames_.size() / 16 + 1),
      [&](const Progress& poll) {
        timing::GeneralTimer timer = blank;
        for (std::size_t index = 0; (index = next++) < frames_.size(); poll(0, 0))
          work(timer, index);
      },
      poll_);
}

double FrameSet::evidence(const Link& link) {
  const double delay = timing::correlation_delay(preamble_, link);
  const Range window = weighed();
  std::vector<double> logs(frames_.size());
  std::vector<Phases> phases(coarse_ ? frames_.size() : 0);
  for_each(link, [&](timing::GeneralTimer& timer, std::size_t index) {
    auto& [light, peaks, faint, start, timing] = frames_[index];
    light.describe_detectors(link, true);
    std::optional<Range> hint;
    if (peaks) {
      hint = Range{peaks->low - delay, peaks->high - delay}.widened(peaks->width() / 16);
    } else {
      faint = timer.infer(light, -delay, {}, window).deviation() > faint_start_std;
      light.describe_detectors(link, true);
    }
    const bool pulsed = model::is_pulsed(link);
    if (pulsed && hint && hint->width() > link.duty) hint.reset();
    const timing::Posterior* on_grid = nullptr;
    if (faint && !pulsed) {
      const model::Grid grid{Range{-delay, -delay}.widened(faint_reach), faint_points};
      on_grid = &timer.infer_on(light, grid, window);
      // A bright frame seems faint under a link whose pulses are too long.
      faint = on_grid->deviation() > 0.7 * grid.step();
      if (!faint) light.describe_detectors(link, true);
    }
    const timing::Posterior& posterior =
        faint && on_grid ? *on_grid : timer.infer(light, -delay, hint, window);
    peaks = Range{posterior.support().low + delay, posterior.support().high + delay};
    logs[index] = posterior.log_evidence();
    if (coarse_) posterior.fold(light.boundary, light.bin, Phases().size(), phases[index].data());
  });
  const double gain = coarse_ ? phase_gain(phases) : 0;
  const double sum = std::accumulate(logs.begin(), logs.end(), gain);
  if (sum > best_evidence_) std::tie(best_evidence_, shares_phase_) = std::pair(sum, gain > 1);
  return sum;
}

double FrameSet::photons(std::size_t place) const {
  double sum = 0;
  for (const Frame& frame : frames_) {
    const Range window = frame.light.whole_bins(weighed());
    for (const model::Event& event : frame.light.events) {
      if (event.channel == place && event.time >= window.low && event.time < window.high)
        sum += event.count;
    }
  }
  return sum;
}

void FrameSet::time(const Link& link) {
  timed_smear_ = model::Edge(link, 0).deviation();
  const double delay = timing::correlation_delay(preamble_, link);
  for_each(link, [&](timing::GeneralTimer& timer, std::size_t index) {
    Frame& frame = frames_[index];
    frame.light.describe_detectors(link, true);
    const timing::Estimate estimate =
        or_paralysed(timer.estimate(frame.light, -delay), frame.light, timer, preamble_);
    frame.timing = to_timing(estimate, link);
    frame.start = estimate.drawn;
  });
}

std::pair<double, Timing> FrameSet::pooled(const Link& link,
                                           std::optional<std::size_t> place) const {
  const auto size = static_cast<double>(frames_.size());
  model::FramePhotons all;
  std::vector<model::Event> events;
  for (const Frame& frame : frames_) {
    all = place ? of_detector(frame.light, *place) : frame.light;
    all.describe_detectors(link, !place);
    for (const model::Event& each : all.events)
      events.push_back({each.time - frame.start, each.count, each.channel, each.afterpulses * size,
                        each.dead_time});
  }
  std::stable_sort(events.begin(), events.end(), [](auto& a, auto& b) { return a.time < b.time; });
  all.events = std::move(events);
  for (model::Channel& channel : all.channels) channel.blinded /= size;
  // The frames' neighbours differ, so their light is left out.
  const double length = preamble_.length();
  all.seen = {std::min(4 * timed_smear_, length / 4),
              length - std::min(3 * timed_smear_, length / 4)};
  timing::GeneralTimer timer(preamble_, link);
  const timing::Posterior& posterior =
      timer.infer(all, 0, Range{0, 0}.widened(timed_smear_ / 8), all.seen);
  const double evidence = posterior.log_evidence();
  const model::Levels levels = timer.arriving_levels(posterior.mean());
  poll_();
  return {evidence, timing::to_timing({0, 0, {levels.on / size, levels.off / size}}, link)};
}

std::vector<Timing> FrameSet::rates(const Link& link, std::size_t place) {
  std::vector<Timing> timings(frames_.size());
  for_each(link, [&](timing::GeneralTimer& timer, std::size_t index) {
    const Frame& frame = frames_[index];
    model::FramePhotons light = of_detector(frame.light, place);
    light.describe_detectors(link, false);
    timings[index] = timing::to_timing(
        or_paralysed({frame.start, 0, timer.levels(light, frame.start)}, light, timer, preamble_),
        link);
  });
  return timings;
}

}  // namespace photonsync::calibrate

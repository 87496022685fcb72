#include "calibrate/frame_set.hpp"

#include <utility>

#include "receive/sync/start/general.hpp"
#include "receive/sync/start/peak.hpp"

namespace photonsync::calibrate {

using model::Range;

namespace {

// A vague posterior is wide and ragged, and a grid that followed it from link to link would change
// the evidence by more than the links do. Such a frame keeps one grid. These are in symbols.
constexpr double vague_start = 0.03;
constexpr double faint_reach = 0.64;
constexpr int faint_points = 128;

}  // namespace

FrameSet::FrameSet(const Preamble& preamble, double bin)
    : preamble_(model::slots_of(preamble)), bin_(bin) {}

void FrameSet::add(std::vector<model::Event> events, Range seen) {
  model::FramePhotons& light = frames_.emplace_back().light;
  light.events = std::move(events);
  light.seen = seen;
  light.bin = bin_;
  light.boundary = seen.low;
}

double FrameSet::evidence(const Link& link) {
  timing::GeneralTimer timer(preamble_, link);
  const double delay = timing::correlation_delay(preamble_, link);
  const Range window = Range{0, static_cast<double>(preamble_.length())}.widened(0.25);
  double sum = 0;
  phases_.assign(frames_.size() * phase_parts, 0);
  double* phases = phases_.data();
  for (auto& [light, peaks, faint, start] : frames_) {
    light.describe_detectors(link, true);
    std::optional<Range> hint;
    if (peaks) {
      hint = Range{peaks->low - delay, peaks->high - delay}.widened(peaks->width() / 16);
    } else {
      faint = timer.infer(light, -delay, {}, window).deviation() > vague_start;
      light.describe_detectors(link, true);
    }
    const timing::Posterior& posterior =
        faint ? timer.infer_on(light, {Range{-delay, -delay}.widened(faint_reach), faint_points},
                               window)
              : timer.infer(light, -delay, hint, window);
    peaks = Range{posterior.support().low + delay, posterior.support().high + delay};
    sum += posterior.log_evidence();
    posterior.fold(light.boundary, bin_, phase_parts, phases);
    phases += phase_parts;
  }
  return sum;
}

std::vector<Timing> FrameSet::time(const Link& link) {
  timing::GeneralTimer timer(preamble_, link);
  const double delay = timing::correlation_delay(preamble_, link);
  std::vector<Timing> timings;
  for (Frame& frame : frames_) {
    frame.light.describe_detectors(link, true);
    const timing::Estimate estimate = timer.estimate(frame.light, -delay);
    timings.push_back(to_timing(estimate, link));
    frame.start = estimate.drawn;
  }
  return timings;
}

std::vector<Timing> FrameSet::rates(const Link& link, std::size_t channel) const {
  timing::GeneralTimer timer(preamble_, link);
  std::vector<Timing> timings;
  for (const Frame& frame : frames_) {
    model::FramePhotons light = frame.light;
    light.events.clear();
    for (const model::Event& event : frame.light.events) {
      if (event.channel == channel) light.events.push_back({event.time, event.count});
    }
    light.describe_detectors(link, false);
    timings.push_back(timing::to_timing({frame.start, 0, timer.levels(light, frame.start)}, link));
  }
  return timings;
}

}  // namespace photonsync::calibrate

#include "receive/pulses/pulse_learner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "calibrate/gaps.hpp"
#include "calibrate/peak.hpp"
#include "model/effects.hpp"
#include "receive/pulses/photon_tape.hpp"

namespace photonsync::pulses {
namespace {

// More events would take seconds to fit, and such bright light can be read without a model.
constexpr std::size_t most_fitted_events = 20'000;
constexpr double widest_shape_bin = 0.3;  // slots; wider bins confuse shape and phase
// With more photons lost to dead time in a bin, the likelihood is too rough to compare links.
constexpr double most_blinding_photons = 0.3;

void refine_detectors(WindowFit& fit, Link& link) {
  const auto weigh = [&] {
    fit.route(link);
    return fit(link);
  };
  for (int round = 0; round < 3; ++round) {
    weigh();
    auto tally = fit.odds().by_channel().begin();
    for (Photodetector& each : link.detectors) {
      if (each.signal == 0 || tally == fit.odds().by_channel().end()) continue;
      each.signal = tally->signal.rate();
      each.background = tally++->background.rate();
    }
    link = with_detectors(link, link.detectors);
  }
  if (model::longest_delay(link) == 0) return;
  double earliest = HUGE_VAL;
  for (Photodetector& each : link.detectors) {
    if (each.signal == 0) continue;
    const auto at_delay = [&](double delay) {
      each.delay = delay;
      return weigh();
    };
    const model::Range delays = model::Range{each.delay, each.delay}.widened(0.5);
    // Short pulses give no slope to follow until they overlap.
    const double width = model::pulse_width(link) + link.jitter + link.spread;
    const model::Grid grid{delays, width < 0.5 ? static_cast<int>(2 / width) : 0};
    double best = each.delay, most = at_delay(best);
    for (int point = 0; point < grid.points; ++point) {
      if (const double own = at_delay(grid.at(point)); own > most)
        std::tie(best, most) = std::pair(grid.at(point), own);
    }
    each.delay = calibrate::find_peak(at_delay, best, std::min(0.05, width / 4), delays).value;
    earliest = std::min(earliest, each.delay);
  }
  for (Photodetector& each : link.detectors)
    each.delay = each.signal > 0 ? std::min(each.delay - earliest, 16.0) : 0;
  fit.move(earliest);
}

double worth_using(double dead_time, const Link& link) {
  return dead_time * link.signal / link.duty < tuning::least_learned_load ? 0 : dead_time;
}

// Returns whether the bins are too wide for the gaps to show a dead time or crosstalk.
bool learn_gaps(const Layout& layout, const WindowFit& fit, const Link& given, Link& link) {
  const model::FramePhotons& raw = fit.raw();
  if (raw.events.size() < 100) return false;
  const Link sparse = as_if_half_lit(link, layout.slots);
  const calibrate::Measured crosstalk = calibrate::measure_crosstalk({raw}, sparse);
  if (given.crosstalk == 0 && !std::isnan(crosstalk.error)) link.crosstalk = crosstalk.value;
  if ((model::effects_of(given) & model::effect::dead_time) != 0) return false;
  const double bursts = link.crosstalk > 0 ? raw.burst_window(sparse) : 0;
  const auto measure = [&](std::size_t channel, double signal, double& dead_time) {
    const auto found =
        calibrate::dead_time_from_gaps({raw}, channel, bursts, {fit.symbols(), signal, link});
    if (found) dead_time = worth_using(found->value, link);
    return found.has_value();
  };
  for (Photodetector& each : link.detectors) {
    if (each.channel >= 0)
      measure(static_cast<std::size_t>(each.channel), each.signal, each.dead_time);
  }
  return link.detectors.empty() &&
         !measure(raw.events.front().channel, link.signal / static_cast<double>(fit.channels()),
                  link.dead_time);
}

// The pulse's shape must be known, or its edges would pass for crosstalk.
void learn_variance(WindowFit& fit, const Link& given, Link& link) {
  if (link.dead_time > 0 || link.crosstalk > 0) return;
  fit(link);
  const calibrate::CountVariance variance = fit.variance(link);
  link.dead_time = worth_using(variance.dead_time(link.paralysable).value, link);
  if (link.dead_time == 0) link.crosstalk = variance.crosstalk().value;
  // The dead time has bent the edges by up to its own length.
  for (const auto field : {&Link::spread, &Link::duty, &Link::duty_distortion}) {
    if (std::abs(link.*field - given.*field) < 2 * link.dead_time) link.*field = given.*field;
  }
}

}  // namespace

LearnedLink learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                       const model::FramePhotons& raw, const Link& given, const Link& known,
                       const std::function<void()>& poll) {
  WindowFit fit(layout, reader, reading, raw, known, poll);
  if (fit.raw().events.size() > most_fitted_events) return {known};
  Link link = known;
  if (link.detectors.empty()) {
    link.signal = std::min(reading.levels.on / (1 - link.extinction), 1e6);
    link.background = std::clamp(reading.levels.off - link.extinction * link.signal, 0.0, 1e6);
  }
  if (fit.channels() > 1 && fit.channels() <= 64 && given.detectors.empty()) {
    fit.route(link);
    fit(link);
    link.detectors = fit.survey(link);
    if (!link.detectors.empty()) {
      link = with_detectors(link, link.detectors);
      refine_detectors(fit, link);
    }
  }
  const bool hides_gaps = learn_gaps(layout, fit, given, link);
  const double blinding = model::pooled_dead_time(link, raw.bin);
  if (blinding * link.signal / link.duty > most_blinding_photons) return {link};
  // Paralysis shows in a pulse's second count, and so needs a dead time that ends within the pulse.
  const double dead_time = model::pooled_dead_time(link, HUGE_VAL);
  if (dead_time > model::pulse_width(link) && !given.has_memory()) {
    link.paralysable = false;
  } else if (dead_time > 4 * raw.bin && !given.has_memory()) {
    fit.route(link);
    Link other = link;
    other.paralysable = !link.paralysable;
    if (fit(other) > fit(link) + tuning::sure_nats) link.paralysable = other.paralysable;
  }
  // The clock was tracked without these effects, and its errors would bias the shape.
  if (model::effects_of(link) != model::effects_of(known)) return {link};
  if (raw.bin > widest_shape_bin) return {link};
  fit.route(link);
  LearnedLink learned = learn_shape(fit, layout, given, link);
  if (hides_gaps && !differ_enough(learned.link, known)) learn_variance(fit, given, learned.link);
  return learned;
}

Link with_detectors(Link link, std::vector<Photodetector> detectors) {
  link.detectors = std::move(detectors);
  link.signal = link.background = 0;
  for (const Photodetector& each : link.detectors) {
    link.signal += each.signal;
    link.background += each.background;
  }
  return link;
}

}  // namespace photonsync::pulses

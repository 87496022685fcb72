#include "receive/learn/learner.hpp"

#include <algorithm>
#include <cmath>

#include "calibrate/link_fit.hpp"
#include "model/effects.hpp"
#include "receive/input/input.hpp"
#include "receive/tuning.hpp"

namespace photonsync::learn {
namespace {

constexpr std::size_t most_head = 512;
constexpr std::size_t most_events = 150'000;
constexpr double most_clock_error = 0.008;  // a link takes 0.01, and the fit needs room to move

model::Slots head_of(const model::Slots& preamble, bool is_only_frame) {
  if (is_only_frame) return preamble;
  const std::uint8_t* values = preamble.values().data();
  return model::Slots({values, values + std::min(preamble.values().size(), most_head)});
}

calibrate::RecordedFrame record(const model::Light& light, double origin, model::Range wanted,
                                double& bin) {
  model::FramePhotons photons;
  Link labelled;  // on a link with a dead time, tags keep their channels
  labelled.dead_time = 1;
  photons.read(labelled, light, origin, wanted);
  bin = photons.bin;
  return {std::move(photons.events), photons.whole_bins(photons.seen)};
}

Link in_symbols(Link link, double period) {
  for (double* time :
       {&link.jitter, &link.spread, &link.dead_time, &link.afterpulse_delay, &link.response.step})
    *time *= period;
  for (Photodetector& each : link.detectors) {
    each.dead_time *= period;
    each.delay = std::min(each.delay * period, 16.0);
  }
  return link;
}

// Arrivals in a dead time, in a pulse.
double load_of(const Photodetector& detector, const Link& link) {
  return (detector.signal / link.duty + detector.background) * detector.dead_time;
}

// The fitted link, without the terms that would cost time and gain nothing.
Link worth_using(Link link, const Link& given, double slots) {
  const bool dead_time_given = (model::effects_of(given) & model::effect::dead_time) != 0;
  double dead_time = 0;
  for (Photodetector& each : link.detectors) {
    if (!dead_time_given && load_of(each, link) < tuning::least_learned_load) each.dead_time = 0;
    dead_time += each.dead_time * each.signal / link.signal;
  }
  link.paralysable = given.paralysable || (link.paralysable && dead_time > 0);
  const auto is_silent = [](const Photodetector& each) { return each.signal == 0; };
  if (!given.detectors.empty() || calibrate::differ(link.detectors, slots) ||
      std::any_of(link.detectors.begin(), link.detectors.end(), is_silent)) {
    return link;
  }
  link.detectors.clear();
  link.dead_time = dead_time_given ? given.dead_time : dead_time;
  return link;
}

}  // namespace

Learner::Learner(const model::Slots& preamble, const Link& given, const DetectorSettings& settings)
    : head_(head_of(preamble, settings.known_start.has_value())),
      span_(cells_per_symbol * preamble.length()),
      given_(given),
      learns_clock_(settings.payload == 0 && settings.period == 0) {
  memory.estimate.link = given;
  memory.finished = !settings.learn || settings.estimator != Estimator::bayes ||
                    std::min(head_.ones(), head_.length() - head_.ones()) < 4;
}

bool Learner::wants(std::int64_t lag) const {
  return !memory.finished && lag > memory.last_lag + span_ / 2;
}

model::Range Learner::reach(bool several_channels) const {
  return model::Range{0, head_.length() * 1.06}.widened(several_channels ? calibrate::delayed_margin
                                                                         : calibrate::plain_margin);
}

bool Learner::is_checkpoint() const {
  const auto& counts = tuning::learning_checkpoints;
  return std::find(counts.begin(), counts.end(), memory.frames) != counts.end();
}

void Learner::add(const model::Light& light, const Place& place, bool several_channels,
                  double misfit) {
  const double period = std::isnan(place.period) ? given_.period() : place.period;
  if (memory.frames++ == 0)
    memory.period = std::abs(period - 1) > most_clock_error / 2 ? period : 1;
  memory.last_lag = place.lag;
  calibrate::RecordedFrame frame = record(light, place.peak, reach(several_channels), memory.bin);
  if (frame.events.size() > 2 * most_events) return finish();
  if (!std::isnan(place.start) && estimate().link.detectors.empty()) {
    memory.screen.add(head_, frame, memory.bin, place.start - place.peak,
                      period * (std::isnan(place.period) ? estimate().stretch : 1));
  }
  for (model::Event& event : frame.events)
    event = {event.time / memory.period, event.count, event.channel};
  frame.seen = {frame.seen.low / memory.period, frame.seen.high / memory.period};
  // Another transmitter's frames would blur the edges.
  if (std::abs(period / memory.period - 1) < most_clock_error && !frame.events.empty()) {
    memory.recorded.push_back(std::move(frame));
    if (!std::isnan(place.period)) memory.clocks.push_back(period / memory.period);
  }
  std::size_t events = 0;
  for (const calibrate::RecordedFrame& each : memory.recorded) events += each.events.size();
  if (events > most_events) memory.frames = tuning::learning_checkpoints.back();

  const double statistic = std::max(memory.screen.deviations(given_), misfit);
  // The screen cannot see what would blur a short pulse.
  // Nor has it seen frames that only one channel's search has found, as while a train is sought.
  const bool screened =
      !estimate().differs && given_.duty == 1 && (memory.frames < 4 || !std::isnan(place.start));
  // Light that is known to follow a pulse is no sign of a spread.
  const bool ends_sharply =
      !given_.smeared() && given_.afterpulse == 0 && given_.duty_distortion == 0;
  if (screened && ends_sharply) memory.estimate.start_bias = memory.screen.hidden_shift();
  if (!is_checkpoint() || memory.recorded.empty()) return;
  const bool tail =
      !given_.smeared() && memory.frames <= 4 &&
      memory.screen.statistics[Screen::tail].deviations() > tuning::deviations_to_learn - 1;
  memory.due = !screened || statistic > tuning::deviations_to_learn ||
               (tail && model::has_only(given_, model::effect::rectangular));
  if (!memory.due && several_channels && given_.detectors.empty()) {
    const auto detectors =
        calibrate::survey_channels(head_, memory.recorded, period / memory.period, {}).detectors;
    memory.due = calibrate::differ(detectors, 1.0 * head_.length() *
                                                  static_cast<double>(memory.recorded.size())) ||
                 std::any_of(detectors.begin(), detectors.end(),
                             [](auto& each) { return each.signal == 0; });
  }
  if (!memory.due && memory.frames == tuning::learning_checkpoints.back()) finish();
}

void Learner::conclude() {
  memory.due =
      memory.due ||
      (!memory.finished && !memory.recorded.empty() && !is_checkpoint() &&
       (estimate().differs || memory.screen.deviations(given_) > tuning::deviations_to_learn));
}

void Learner::finish() {
  memory.finished = true;
  memory.due = false;
  memory.recorded = {};
  if (!estimate().differs) memory.estimate.start_bias = 0;
}

bool Learner::update_link(const ChannelMap& channels, const std::function<void()>& poll) {
  if (!memory.due) return false;
  Link known = in_symbols(given_, 1 / memory.period);
  std::vector<calibrate::RecordedFrame> frames = memory.recorded;
  if (!given_.detectors.empty() && channels.kind != ChannelMap::Kind::paired) {
    finish();
    return false;
  }
  for (std::size_t place = 0; place < given_.detectors.size(); ++place)
    known.detectors[place].channel = channels.numbers[place];
  std::vector<double> clocks = memory.clocks;
  std::sort(clocks.begin(), clocks.end());
  const double rough = clocks.empty() ? given_.period() * estimate().stretch / memory.period
                                      : clocks[clocks.size() / 2];
  calibrate::LinkFit fit(
      head_, std::move(frames), known,
      {memory.bin / memory.period, std::clamp((rough - 1) * 1e6, -9e3, 9e3), 0, 1, poll});

  LinkEstimate next{
      worth_using(in_symbols(fit.link(), memory.period), given_,
                  1.0 * head_.length() * static_cast<double>(memory.recorded.size()))};
  Link& link = next.link;
  const double stretch = link.period() * memory.period / given_.period();
  const double error = 1e-6 * fit.clock_error();
  if (learns_clock_ && std::abs(stretch - 1) > calibrate::clear_deviations * error)
    std::tie(next.stretch, next.stretch_std) = std::pair(stretch, error);
  link.clock_ppm = given_.clock_ppm;
  next.start_bias = fit.start_bias();
  const std::vector<Photodetector> detectors = link.each_detector();
  const bool saturated = std::any_of(detectors.begin(), detectors.end(), [&](auto& each) {
    // Bright short pulses saturate any detector, but give only a count or two.
    const bool is_comb =
        link.duty == 1 || (each.dead_time > memory.bin && each.dead_time < link.duty / 2);
    return is_comb && load_of(each, link) * link.duty > tuning::most_learned_load;
  });
  // Such regular counts come from a pulse generator, which no model of light fits.
  if (saturated && !given_.has_memory()) next = {given_};
  const bool has_terms = model::effects_of(link) != model::effects_of(given_);
  if (!has_terms) link = given_;
  next.differs = has_terms || next.stretch != 1;
  const bool changed = next.differs || estimate().differs;
  memory.estimate = next;
  memory.due = false;
  double timing_error = 0;
  for (const Timing& each : fit.timings())
    timing_error += each.std / static_cast<double>(memory.recorded.size());
  const bool suffices = memory.frames >= tuning::frames_to_learn &&
                        (next.differs || given_.duty < 1) && next.start_bias < timing_error / 2;
  if (suffices || memory.frames >= tuning::learning_checkpoints.back() ||
      (saturated && !given_.has_memory()))
    finish();
  return changed;
}

}  // namespace photonsync::learn

#include "calibrate/link_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "calibrate/afterpulses.hpp"
#include "calibrate/count_variance.hpp"
#include "calibrate/peak.hpp"
#include "model/effects.hpp"
#include "model/pulse.hpp"
#include "receive/sync/start/peak.hpp"

namespace photonsync::calibrate {
namespace {

constexpr double unknown = Measured{}.error;

// The mean of a rate over the frames, and its standard error.
template <typename Rate>
Measured mean_over(std::size_t frames, const Rate& rate) {
  double sum = 0, squares = 0;
  for (std::size_t frame = 0; frame < frames; ++frame) {
    sum += rate(frame);
    squares += rate(frame) * rate(frame);
  }
  const auto size = static_cast<double>(frames);
  return {sum / size, frames > 1
                          ? std::sqrt(std::max(squares - sum * sum / size, 0.0) / size / (size - 1))
                          : unknown};
}

Measured total_of(const std::vector<std::vector<Timing>>& rates, double Timing::* rate) {
  return mean_over(rates.front().size(), [&](std::size_t frame) {
    double sum = 0;
    for (const std::vector<Timing>& detector : rates) sum += detector[frame].*rate;
    return sum;
  });
}

Link with_detectors(Link link, std::vector<Photodetector> detectors) {
  link.detectors = std::move(detectors);
  link.signal = link.background = link.dead_time = 0;
  for (const Photodetector& each : link.detectors) {
    link.signal += each.signal;
    link.background += each.background;
  }
  // No link may hold more, and only the detectors' shares of it matter here.
  const double scale = std::min(9e5 / std::max(link.signal, link.background), 1.0);
  if (scale == 1) return link;
  for (Photodetector& each : link.detectors)
    std::tie(each.signal, each.background) =
        std::pair(each.signal * scale * 0.99, each.background * scale * 0.99);
  return with_detectors(link, link.detectors);
}

}  // namespace

LinkFit::LinkFit(const model::Slots& preamble, std::vector<RecordedFrame> frames, const Link& given,
                 Options options)
    : preamble_(preamble),
      given_(given),
      options_(std::move(options)),
      trial_(given),
      crosstalk_(given.crosstalk),
      set_(preamble, options_.threads, options_.poll) {
  trial_.clock_ppm = options_.clock_ppm;
  trial_.crosstalk = 0;
  ChannelSurvey survey = survey_channels(preamble, frames, trial_.period(), given.detectors);
  require(survey.detectors.size() <= 64, "the number of channels", survey.detectors.size(),
          "at most 64");
  peaks_ = std::move(survey.peaks);
  std::vector<int> places(256, -1);
  for (Photodetector& each : survey.detectors) {
    if (given.detectors.empty()) each.dead_time = given.dead_time;
    if (each.signal > 0)
      places[static_cast<std::size_t>(each.channel)] = static_cast<int>(detectors_.size());
    (each.signal > 0 ? detectors_ : silent_).push_back(each);
  }
  for (std::size_t index = 0; index < frames.size(); ++index) {
    model::FramePhotons& light = recorded_.emplace_back();
    light.bin = options_.bin;
    light.seen = {frames[index].seen.low - peaks_[index], frames[index].seen.high - peaks_[index]};
    for (const model::Event& event : frames[index].events) {
      const int place = places[event.channel];
      if (place >= 0)
        light.events.push_back(
            {event.time - peaks_[index], event.count, static_cast<std::size_t>(place)});
    }
  }
  errors_ = {{},
             unknown,
             unknown,
             unknown,
             unknown,
             unknown,
             {detectors_.size(), {unknown, unknown, unknown, unknown}}};
  list_detectors();
  const double lit = std::max(trial_.signal, 1e-9);
  timing_error_ = 2 * (lit + 2 * trial_.background) / (preamble.edges() * lit * lit);

  // Short pulses look like bursts, afterpulses like a spread, and delays like jitter, so a new term
  // has the others measured again.
  for (int round = 0; round < 6; ++round) {
    const Link before = trial_;
    measure_gaps();
    load();
    const double merged_crosstalk = crosstalk_;
    Link smooth = trial_;
    smooth.jitter = std::max(smooth.jitter, round == 0 ? 0.04 : 0);
    if (trial_.duty != given.duty) {
      // Short pulses fit anywhere within one that is too long, but only in the middle of a bell.
      Link bell = trial_;
      bell.duty = std::max(trial_.duty / 3, 0.001);
      bell.jitter = std::hypot(trial_.jitter, trial_.duty / 4);
      measure_delays(bell, trial_.duty / 8);
    }
    measure_delays(smooth, round == 0 ? 0.06 : 0.01);
    measure_shape();
    pool_smear();
    measure_rates();
    list_detectors();
    if (crosstalk_ != merged_crosstalk) continue;
    const bool may_paralyse =
        given.paralysable || (model::effects_of(given) & model::effect::dead_time) == 0;
    const Paralysis seen =
        may_paralyse ? paralysis_at_edges(set_, preamble_, trial_) : Paralysis::unseen;
    if (seen > paralysis_) {
      paralysis_ = seen;
      assume_saturation();
      // These may have been fitted to the effects of paralysis, so reset them.
      trial_.duty = given.duty;
      trial_.afterpulse = given.afterpulse;
      trial_.afterpulse_delay = given.afterpulse_delay;
      continue;
    }
    if (given.afterpulse == 0) {
      const Afterpulses found = measure_afterpulses(set_, preamble_, trial_);
      std::tie(trial_.afterpulse, errors_.afterpulse) =
          std::pair(found.chance.value, found.chance.error);
      std::tie(trial_.afterpulse_delay, errors_.afterpulse_delay) =
          std::pair(found.delay.value, found.delay.error);
    }
    const auto is_new = [&](model::Effects effect) {
      return ((model::effects_of(trial_) ^ model::effects_of(before)) & effect) != 0;
    };
    // A delay is only as good as the pulse that it was measured with.
    const bool reshaped = round == 0 || std::abs(trial_.duty / before.duty - 1) > 0.05 ||
                          std::abs(trial_.spread - before.spread) > 0.01 + 0.1 * before.spread;
    const bool delayed = reshaped && detectors_.size() > 1 && given.detectors.empty();
    // A dead time under a bin is measured after the shape but biases it, so fit the shape again.
    const bool bent = round == 0 && trial_.duty_distortion != given.duty_distortion &&
                      std::any_of(detectors_.begin(), detectors_.end(),
                                  [](auto& each) { return each.dead_time > 0; });
    if (!delayed && !bent && !is_new(model::effect::afterpulse) &&
        !(is_new(model::effect::duty) && (crosstalk_ > 0 || trial_.has_memory())))
      break;
  }
}

void LinkFit::list_detectors() {
  std::vector<Photodetector> listed = detectors_;
  for (Photodetector& each : listed) {
    each.delay = 0;
    // Shorter dead times hardly change an edge's shape.
    if (each.dead_time < bin_ / 2) each.dead_time = 0;
  }
  trial_ = with_detectors(trial_, listed);
}

// Rates below and above saturation give the same counts, and the fit keeps to the side that it is
// on. The edges have shown that the light is brighter than it seems.
void LinkFit::assume_saturation() {
  trial_.paralysable = true;
  for (Photodetector& each : detectors_) {
    if (given_.detectors.empty() && each.dead_time > 0)
      each.signal = std::max(each.signal, std::min(trial_.duty / each.dead_time, 3 * each.signal));
  }
}

void LinkFit::measure_gaps() {
  if (given_.crosstalk == 0) {
    const Measured found = measure_crosstalk(recorded_, trial_);
    // What wide bins hide from the gaps, measure_rates() finds in the counts' variance.
    const bool showed_bursts = std::exchange(shows_bursts_, !std::isnan(found.error));
    if (showed_bursts || shows_bursts_)
      std::tie(crosstalk_, errors_.crosstalk) = std::pair(found.value, found.error);
  }
  const double bursts =
      crosstalk_ > 0 ? std::max(recorded_.front().burst_window(trial_), options_.bin / 2) : 0;
  dead_times_.assign(detectors_.size(), Measured{});
  const bool is_given = (model::effects_of(given_) & model::effect::dead_time) != 0;
  const double pulses = static_cast<double>(recorded_.size()) * preamble_.ones();
  std::vector<double> dead_times;
  for (std::size_t place = 0; place < detectors_.size(); ++place) {
    dead_times_[place] = is_given ? Measured{detectors_[place].dead_time}
                                  : dead_time_from_gaps(recorded_, place, bursts,
                                                        {pulses, detectors_[place].signal, trial_});
    dead_times.push_back(
        detectors_[place].dead_time = std::min(
            dead_times_[place].value_or(Measured{detectors_[place].dead_time}).value, 100.0));
    errors_.detectors[place].dead_time = dead_times_[place].value_or(Measured{}).error;
  }
  trial_.paralysable = trial_.paralysable || (!is_given && shows_paralysis(recorded_, dead_times));
}

void LinkFit::load() {
  // Bins of half the timing error lose next to nothing, and make the likelihood smooth.
  const double widest = std::min({timing_error_ / 2, 0.02, model::pulse_width(trial_) / 8});
  bin_ = options_.bin * std::max(std::floor(widest / options_.bin), 1.0);
  list_detectors();
  Link bursting = with_detectors(trial_, detectors_);
  bursting.crosstalk = crosstalk_;
  std::vector<model::FramePhotons> frames = recorded_;
  for (model::FramePhotons& light : frames) {
    if (crosstalk_ > 0) light.describe_detectors(bursting, true);
    std::vector<model::Event> events;
    std::vector<std::size_t> last(detectors_.size(), SIZE_MAX);
    for (const model::Event& event : light.events) {
      const double time =
          light.seen.low + (std::floor((event.time - light.seen.low) / bin_) + 0.5) * bin_;
      if (time < -plain_margin - 1 || time > preamble_.length() * trial_.period() + plain_margin +
                                                 detectors_[event.channel].delay)
        continue;
      std::size_t& own = last[event.channel];
      if (own == SIZE_MAX || events[own].time != time) {
        own = events.size();
        events.push_back({time, 0, event.channel});
      }
      events[own].count += event.count;
    }
    light.events = std::move(events);
    light.bin = bin_;
    light.boundary = light.seen.low;
    light.seen = {std::max(light.seen.low, -plain_margin),
                  std::min(light.seen.high, preamble_.length() * trial_.period() + plain_margin)};
  }
  set_.assign(std::move(frames), bin_ > timing_error_);
  for (std::size_t place = 0; place < detectors_.size(); ++place) {
    if (detectors_[place].delay > 0) set_.advance(place, detectors_[place].delay);
  }
}

void LinkFit::measure_delays(const Link& link, double step) {
  if (detectors_.size() < 2 || !given_.detectors.empty()) return;
  const auto clarity = [](const Photodetector& each) {
    return each.signal * each.signal / (each.signal + 2 * each.background);
  };
  const Photodetector& clearest =
      *std::max_element(detectors_.begin(), detectors_.end(),
                        [&](auto& a, auto& b) { return clarity(a) < clarity(b); });
  for (std::size_t place = 0; place < detectors_.size(); ++place) {
    double& delay = detectors_[place].delay;
    if (&detectors_[place] == &clearest) continue;
    const auto move_to = [&](double to) { set_.advance(place, to - std::exchange(delay, to)); };
    // A delay moves photons in and out of the window, so measure relative to steady light.
    const double steady = std::log(detectors_[place].background + detectors_[place].signal / 2);
    const auto at = [&](double to) {
      move_to(to);
      return set_.evidence(link) - steady * set_.photons(place);
    };
    const Measured found = find_peak(at, delay, step, model::Range{delay, delay}.widened(0.5));
    errors_.detectors[place].delay = found.error;
    const bool alike = std::abs(found.value - clearest.delay) < 0.5 &&
                       at(clearest.delay) > at(found.value) - clear_gain;
    move_to(alike ? clearest.delay : found.value);
  }
  const double earliest =
      std::min_element(detectors_.begin(), detectors_.end(), [](auto& a, auto& b) {
        return a.delay < b.delay;
      })->delay;
  for (Photodetector& each : detectors_) each.delay = std::min(each.delay - earliest, 16.0);
  for (std::size_t index = 0; earliest != 0 && index < recorded_.size(); ++index) {
    for (model::Event& event : recorded_[index].events) event.time -= earliest;
    recorded_[index].seen = {recorded_[index].seen.low - earliest,
                             recorded_[index].seen.high - earliest};
    peaks_[index] += earliest;
  }
  if (earliest != 0) load();
}

void LinkFit::measure_shape() {
  const auto evidence = [this, link = trial_](const Shape& shape) {
    return set_.evidence(with_shape(link, shape));
  };
  double hidden = 0;
  for (const Photodetector& each : detectors_) {
    const double load = std::min(2 * each.signal * each.dead_time, 1.0);
    if (each.dead_time < 2 * options_.bin) hidden = std::max(hidden, load * each.dead_time);
  }
  shapes_ = std::make_unique<ShapeFit>(
      evidence, given_,
      ShapeFit::Scales{std::min(timing_error_, bin_) / 4, bin_, 1.0 * preamble_.length(),
                       2 * hidden, paralysis_ != Paralysis::heavy});
  trial_ = with_shape(trial_, shapes_->choose(trial_.clock_ppm, options_.spread_penalty));
  // Bins hide the width of a far shorter pulse, and one that is taken too short loses photons.
  if (trial_.duty != given_.duty) trial_.duty = std::max(trial_.duty, options_.bin / 2);
}

bool LinkFit::can_pool() const {
  const std::vector<FrameSet::Frame>& frames = set_.frames();
  const double error =
      mean_over(frames.size(), [&](std::size_t each) { return frames[each].timing.std; }).value;
  return frames.size() > 1 && std::hypot(trial_.jitter, trial_.spread) > std::max(5 * error, 0.15);
}

void LinkFit::pool_smear() {
  set_.time(trial_);
  const Shape chosen = shape_of(trial_);
  const auto scaled = [&](double log) {
    Shape shape = chosen;
    for (const Term term : {jitter_term, spread_term}) {
      if (shapes_->is_fitted(chosen, term))
        shape[term] = std::min(chosen[term] * std::exp(log), term == spread_term ? 2.0 : 1.0);
    }
    return with_shape(trial_, shape);
  };
  if (!can_pool() || shape_of(scaled(-0.1)) == chosen) return;
  trial_ = scaled(
      find_peak([&](double log) { return set_.pooled(scaled(log)).first; }, 0.03, 0.05, {-0.2, 0.4})
          .value);
  set_.time(trial_);
}

Link LinkFit::alone(Link link, std::size_t place, double dead_time_errors) const {
  link.detectors.clear();
  link.dead_time = detectors_[place].dead_time;
  const double error = errors_.detectors[place].dead_time;
  if (link.dead_time > 0 && error > 0) link.dead_time += dead_time_errors * error;
  return link;
}

LinkFit::Rates LinkFit::rates_on(const Link& link, double dead_time_errors) {
  Rates rates;
  for (std::size_t place = 0; place < detectors_.size(); ++place)
    rates.push_back(set_.rates(alone(link, place, dead_time_errors), place));
  return rates;
}

void LinkFit::measure_rates() {
  for (std::size_t place = 0; place < detectors_.size(); ++place) {
    if (dead_times_[place]) continue;
    CountVariance variance(trial_, bin_);
    for (const FrameSet::Frame& frame : set_.frames())
      variance.add_preamble(frame.light, place, preamble_, frame.start);
    const Measured found = variance.dead_time(trial_.paralysable);
    std::tie(detectors_[place].dead_time, errors_.detectors[place].dead_time) =
        std::pair(found.value, found.error);
    if (found.value > 0 || shows_bursts_ || crosstalk_ > 0) continue;
    const Measured bursts = variance.crosstalk();
    std::tie(crosstalk_, errors_.crosstalk) = std::pair(bursts.value, bursts.error);
  }
  rates_ = rates_on(trial_, 0);
  for (std::size_t place = 0; given_.detectors.empty() && place < detectors_.size(); ++place) {
    Measured signal = total_of({rates_[place]}, &Timing::signal);
    Measured background = total_of({rates_[place]}, &Timing::background);
    if (can_pool()) {
      const Timing pooled = set_.pooled(alone(trial_, place), place).second;
      std::tie(signal.value, background.value) = std::pair(pooled.signal, pooled.background);
    }
    Photodetector& errors = errors_.detectors[place];
    std::tie(detectors_[place].signal, errors.signal) =
        std::pair(std::max(signal.value, 1e-6), signal.error);
    std::tie(detectors_[place].background, errors.background) =
        std::pair(background.value, background.error);
  }
}

void LinkFit::set_clock(double clock_ppm) {
  trial_.clock_ppm = clock_ppm;
  set_.time(trial_);
  measure_rates();
}

Link LinkFit::link() const {
  std::vector<Photodetector> all = detectors_;
  all.insert(all.end(), silent_.begin(), silent_.end());
  std::sort(all.begin(), all.end(), [](auto& a, auto& b) { return a.channel < b.channel; });
  Link link = with_detectors(trial_, all);
  link.crosstalk = crosstalk_;
  return link;
}

std::vector<Timing> LinkFit::timings() const {
  std::vector<Timing> timings;
  for (const FrameSet::Frame& frame : set_.frames()) {
    timings.push_back(frame.timing);
    timings.back().start = frame.start + peaks_[timings.size() - 1];
  }
  return timings;
}

// Unless a pulse fills a bin, only the spread of the frames' phases tells its width and its place.
double LinkFit::hidden_by_bins() const {
  const bool is_narrow = trial_.duty < (set_.shares_phase() ? 2 : 1) * bin_;
  return trial_.duty != given_.duty && is_narrow ? bin_ / 3 : 0;
}

double LinkFit::start_bias() {
  const Shape chosen = shape_of(trial_);
  const auto shift = [&](Shape shape) {
    shape[clock_term] = chosen[clock_term];
    return timing::correlation_delay(preamble_, with_shape(trial_, shape)) -
           timing::correlation_delay(preamble_, trial_);
  };
  double top = -HUGE_VAL, weights = 0, variance = 0;
  for (const ShapeFit::Candidate& each : shapes_->candidates())
    top = std::max(top, each.evidence - against_each_term * each.fitted);
  for (const ShapeFit::Candidate& each : shapes_->candidates()) {
    const double weight = std::exp(each.evidence - against_each_term * each.fitted - top);
    weights += weight;
    if (weight > 1e-4) variance += weight * std::pow(shift(each.shape), 2);
  }
  variance /= weights;
  variance += std::pow(hidden_by_bins(), 2);
  if (shapes_->is_fitted(chosen, spread_term))
    variance += std::pow(bias_from_spread(trial_.spread, options_.bin), 2);
  const Shape errors = shapes_->errors(chosen);
  for (const Term term : {spread_term, duty_term, distortion_term}) {
    if (!shapes_->is_fitted(chosen, term)) continue;
    Shape moved = chosen;
    // An error that could not be measured counts as the largest.
    const double largest = term == distortion_term ? 0.05 : chosen[term] / 2;
    moved[term] -= std::fmin(errors[term], largest);
    variance += std::pow(shift(moved), 2);
  }
  // The start is that at the earliest detector, which the others are placed against.
  double most = 0;
  if (!differ(detectors_, 0)) return std::sqrt(variance);
  for (const Photodetector& each : errors_.detectors)
    most = std::fmax(most, std::min(each.delay, 0.1));
  return std::sqrt(variance + most * most / 4);
}

LinkFit::Errors LinkFit::errors() {
  const Shape shape = shape_of(trial_);
  Errors errors = errors_;
  errors.shape = shapes_->errors(shape);
  if (hidden_by_bins() > 0)
    errors.shape[duty_term] = std::fmax(errors.shape[duty_term], hidden_by_bins());
  for (const Term term : {jitter_term, spread_term, duty_term, distortion_term}) {
    if (!shapes_->is_fitted(shape, term)) errors.shape[term] = shapes_->hidden_size(shape, term);
  }
  // The rates' errors include those that the other terms' errors cause.
  const Measured signal = total_of(rates_, &Timing::signal);
  const Measured background = total_of(rates_, &Timing::background);
  std::tie(errors.signal, errors.background) = std::pair(signal.error, background.error);
  const auto add_change = [&](const Link& link, double dead_time_errors) {
    if (dead_time_errors == 0) set_.time(link);
    const Rates rates = rates_on(link, dead_time_errors);
    errors.signal =
        std::hypot(errors.signal, total_of(rates, &Timing::signal).value - signal.value);
    errors.background = std::hypot(errors.background,
                                   total_of(rates, &Timing::background).value - background.value);
  };
  add_change(trial_, 1);
  for (const Term term : {jitter_term, spread_term, duty_term, distortion_term}) {
    Shape moved = shape;
    moved[term] +=
        term == duty_term ? -std::min(errors.shape[term], shape[term] - 0.001) : errors.shape[term];
    if (shapes_->is_fitted(shape, term) && errors.shape[term] > 0 &&
        std::abs(moved[distortion_term]) <= 0.5)
      add_change(with_shape(trial_, moved), 0);
  }
  if (trial_.afterpulse > 0 && errors.afterpulse > 0) {
    Link moved = trial_;
    moved.afterpulse = std::max(moved.afterpulse - errors.afterpulse, 0.0);
    add_change(moved, 0);
  }
  set_.time(trial_);
  for (std::size_t place = 0; place < detectors_.size(); ++place)
    errors.detectors[place].channel = detectors_[place].channel;
  return errors;
}

}  // namespace photonsync::calibrate

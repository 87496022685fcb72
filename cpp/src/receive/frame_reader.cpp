#include "receive/frame_reader.hpp"

#include <cmath>
#include <limits>
#include <tuple>

#include "receive/demod/mismatches.hpp"
#include "receive/framing/payload_end.hpp"
#include "receive/input/count_input.hpp"
#include "receive/input/tag_input.hpp"

namespace photonsync {
namespace {

double steps_in_symbol(const DetectorSettings& settings) {
  return settings.ticks > 0 ? settings.ticks : settings.chips;
}

constexpr std::size_t most_phase_steps = 1024;

// Keeps a few readings for each step of Frame::clock_phase, however long the path grows.
void extend(tracking::ClockPath& whole, const tracking::ClockPath& window, double until) {
  std::vector<tracking::ClockReading>& kept = whole.readings;
  const double least_step = kept.size() < 2 ? 0 : 0.75 * (kept[1].slot - kept[0].slot);
  for (const tracking::ClockReading& each : window.readings) {
    if (kept.empty() || (each.slot > kept.back().slot + least_step && each.slot < until))
      kept.push_back(each);
  }
  if (kept.size() < 4 * most_phase_steps) return;
  for (std::size_t index = 0; 2 * index < kept.size(); ++index) kept[index] = kept[2 * index];
  kept.resize((kept.size() + 1) / 2);
}

void set_clock(Frame& frame, Gaussian period) {
  frame.clock_ppm = (period.mean - 1) * 1e6;
  frame.clock_ppm_std = period.std * 1e6;
}

}  // namespace

FrameReader::FrameReader(const Preamble& preamble, const DetectorSettings& settings,
                         const Link& link)
    : slots_(model::slots_of(preamble)),
      settings_(settings),
      extinction_(link.extinction),
      period_(link.period()),
      cell_(period_ / cells_per_symbol),
      is_leak_free_(!link.smeared() && link.afterpulse == 0 && link.duty_distortion <= 0),
      timer_(preamble, settings, link),
      payload_(slots_, link, settings.lit_share) {
  // Two symbols cover the search around a guess, and one more the rounding to cells and chips.
  const auto cells = [&](double symbols) {
    return static_cast<std::int64_t>(
        std::ceil((symbols + 3) / (1 - settings.rate_tolerance) / cell_));
  };
  const double drift = settings.payload > 0 ? 1 + PayloadReader::max_drift : 1;
  before_ = cells(timer_.before());
  preamble_after_ = cells(timer_.after());
  const auto cells_for = [&](std::int64_t slots) {
    return std::max(cells(static_cast<double>(slots) * period_ * drift), preamble_after_);
  };
  after_ = cells_for(payload_.first_reach(most_symbols()));
  whole_ = settings.open_ended ? 2 * after_ : cells_for(slots_.length() + settings.payload);
}

std::int64_t FrameReader::most_symbols() const {
  return settings_.open_ended ? std::numeric_limits<std::int64_t>::max() : settings_.payload;
}

std::pair<std::int64_t, std::int64_t> FrameReader::needed(const OpenFrame& open) const {
  const model::Range times = payload_.needed(open.place);
  const auto cell = [&](double time) {
    return open.lag + std::llround((time - open.at_lag) / cell_);
  };
  return {cell(times.low - 1), cell(times.high + 1)};
}

Sighting FrameReader::on_clock(Sighting sighting, Gaussian stretch) const {
  if (stretch.mean == 1 || settings_.payload > 0 || sighting.stretch_std > 0) return sighting;
  sighting.lag -= std::llround((stretch.mean - 1) * slots_.mean_edge() * cells_per_symbol);
  sighting.stretch = stretch.mean;
  sighting.stretch_std = stretch.std;
  return sighting;
}

Gaussian FrameReader::period_of(const Sighting& sighting) const {
  // The bin width limits the precision of a rate that was measured in one preamble.
  const double searched = settings_.period > 0 ? 0 : settings_.rate_tolerance;
  const double least_std =
      std::min(1 / steps_in_symbol(settings_) / 6 / slots_.length(), searched / 2);
  return {period_ * sighting.stretch, period_ * std::max(sighting.stretch_std, least_std)};
}

FrameGuess FrameReader::guess(double start, const Timing& timing, Gaussian period) const {
  const double off =
      std::max(timing.background + extinction_ * timing.signal, 0.5 / slots_.length());
  const double on = std::max(timing.background + timing.signal, off + 0.1 * std::sqrt(off));
  // The tracker reads the preamble again, so widen a prior that came from the same photons.
  if (settings_.period == 0 && period.std > 0) {
    const double searched = settings_.rate_tolerance > 0 ? 0.75 * settings_.rate_tolerance : 1;
    period.std = std::min(0.5 / slots_.length(), searched);
  }
  return {start, period, {on, off}, std::max(1.0 * slots_.length() - slots_.ones(), 1.0)};
}

template <typename Input>
std::int64_t FrameReader::mismatches(Input& input, const Sighting& sighting) {
  const std::int64_t lag = sighting.lag;
  return input.with_excerpt(lag - before_, lag + preamble_after_, room_, [&](const auto& excerpt) {
    const double period = period_of(sighting).mean;
    const double start =
        timer_.time(excerpt, input.time_of(lag, excerpt.reference), period, true, Estimator::bayes)
            .start;
    return demod::count_mismatches(
        slots_, count_symbols(excerpt.light, start + path_delay(), period, slots_.length()));
  });
}

template <typename Input, typename Own>
std::optional<std::int64_t> FrameReader::next_lag(Input& input, const std::vector<Sighting>& later,
                                                  double end, const Own& own) {
  for (const Sighting& next : later) {
    if (settings_.open_ended) return next.lag;
    // Allow for timing error, so that a back-to-back frame does not cut off the last bit.
    if (static_cast<double>(next.lag) > end - 1.5 * cells_per_symbol) break;
    // Data that only resembles the preamble must not end a payload of known length.
    const std::int64_t theirs = mismatches(input, next);
    if (theirs == 0 || theirs <= own()) return next.lag;
  }
  return {};
}

template <typename Input>
OpenFrame FrameReader::open(Input& input, const Sighting& sighting,
                            const std::vector<Sighting>& later, FrameChecks& checks,
                            Activity& activity) {
  const std::int64_t lag = sighting.lag;
  const auto slots = static_cast<double>(slots_.length() + settings_.payload);
  const auto next =
      next_lag(input, later, static_cast<double>(lag) + slots * sighting.stretch * cells_per_symbol,
               [&] { return mismatches(input, sighting); });
  OpenFrame opened;
  opened.lag = lag;
  const std::int64_t last = std::min(lag + after_, next ? *next + preamble_after_ : lag + after_);
  input.with_excerpt(lag - before_, last, room_, [&](const auto& excerpt) {
    opened.at_lag = input.time_of(lag, excerpt.reference);
    read_head(excerpt, sighting,
              next ? input.time_of(*next, excerpt.reference) - path_delay() : PayloadLimits::never,
              opened, checks, activity);
  });
  return opened;
}

template <typename Input>
void FrameReader::read_on(Input& input, OpenFrame& open, const std::vector<Sighting>& later,
                          Activity& activity) {
  const double end = open.place.time(static_cast<double>(open.place.wanted)) + path_delay();
  const auto next =
      next_lag(input, later, static_cast<double>(open.lag) + (end - open.at_lag) / cell_,
               [&] { return open.frame.mismatches; });
  const std::pair<std::int64_t, std::int64_t> cells = needed(open);
  const std::int64_t last = std::min(cells.second, next ? *next + preamble_after_ : cells.second);
  input.with_excerpt(cells.first, last, room_, [&](const auto& excerpt) {
    const auto time_of = [&](std::int64_t cell) { return input.time_of(cell, excerpt.reference); };
    // Each excerpt has a time 0 of its own.
    const double start = open.place.start;
    open.place.start +=
        static_cast<double>(open.frame.reference - excerpt.reference) / steps_in_symbol(settings_);
    read_window(
        excerpt.light,
        {framing::recording_end(excerpt.light, open.frame.background), time_of(cells.second) - 1,
         next ? time_of(*next) - path_delay() : PayloadLimits::never, settings_.open_ended},
        open, activity);
    open.place.start = start;
  });
}

PayloadReader::Window FrameReader::read_window(const model::Light& light,
                                               const PayloadLimits& limits, OpenFrame& open,
                                               Activity& activity) {
  PayloadReader::Place& place = open.place;
  const bool is_held = place.done < slots_.length() + settings_.payload;
  PayloadReader::Window window =
      payload_.read(light, limits, place, memory.payload, open.payload.held);
  if (settings_.payload == 0) return window;

  bool has_light = true;
  if (settings_.open_ended) {
    has_light = open.payload.follow_light(window.above_background) || open.path.readings.empty();
    place.finished = place.finished || open.payload.light.over();
    // Ignore the clock in the darkness after the payload, where a slip spoils no bit.
    if (has_light) open.lit_clock = place.clock;
    if (place.finished) place.clock = open.lit_clock;
  }
  open.has_light = has_light && window.activity.signal.weight > 0;
  if (open.has_light) activity.add(window.activity);
  if (is_held) {
    extend(open.path, window.path,
           place.finished ? PayloadLimits::never : static_cast<double>(place.done));
  }
  open.frame.clock_lost = place.clock_lost();
  const Gaussian measured = place.mean_period();
  // A train's spacing usually gives the clock more precisely, unless the payloads contradict it.
  const bool spaced =
      place.finished && open.spaced.std > 0 && memory.spacing.agrees(measured, open.spaced);
  set_clock(open.frame, spaced && open.spaced.std <= measured.std ? open.spaced : measured);
  return window;
}

bool FrameReader::can_read_on(const OpenFrame& open) const {
  const PayloadReader::Place& place = open.place;
  const framing::OpenPayload& payload = open.payload;
  const auto held = static_cast<std::int64_t>(payload.held.llr.size());
  const bool light_fits = payload.light.end == payload.given && !payload.light.over() &&
                          payload.light.taken == payload.given + held;
  return payload_.can_read_on(place, most_symbols()) && !open.path.readings.empty() &&
         std::abs(place.start - open.at_lag) < 1e6 &&
         payload.held.photons.size() == payload.held.llr.size() &&
         payload.given == place.done - slots_.length() - held &&
         (settings_.open_ended ? light_fits : held == 0);
}

BitBlock FrameReader::give(OpenFrame& open) const {
  Frame& frame = open.frame;
  BitBlock block = open.payload.give(settings_, open.finished(), frame);
  const std::size_t size = open.finished() ? frame.payload.size() : 0;
  const std::size_t steps = std::min((size + 7) / 8, most_phase_steps);
  for (std::size_t step = 0; size > 0 && step <= steps; ++step) {
    const double slot = slots_.length() + static_cast<double>(size) * static_cast<double>(step) /
                                              static_cast<double>(steps);
    frame.clock_phase.push_back(static_cast<float>(
        (slot + open.path.late(slot)) * open.place.period - slot - open.retimed));
  }
  return block;
}

template <typename Span>
void FrameReader::read_head(const Excerpt<Span>& excerpt, const Sighting& sighting,
                            double next_frame, OpenFrame& open, FrameChecks& checks,
                            Activity& activity) {
  const double at_lag = open.at_lag;
  const double length = slots_.length();
  const double lever = slots_.mean_edge();
  const bool by_correlation = settings_.estimator == Estimator::correlation;
  // The paper's correlator is told the clock only where the receiver measures it.
  const bool measures = settings_.payload > 0 || sighting.stretch_std > 0 || sighting.stretch != 1;
  // The correlator is late by the path's delay, and its `std` is an RMS error.
  const double late = by_correlation ? path_delay() + (measures ? 0 : timer_.clock_delay()) : 0;
  PreambleClock clock{period_of(sighting)};
  const Gaussian& period = clock.period;
  const auto time_near = [&](double guess, bool clock_known) {
    Timing own = timer_.time(excerpt, guess, period.mean, clock_known, settings_.estimator);
    if (sighting.middle.std > 0) {
      own.start = at_lag + sighting.middle.mean * cell_ - period.mean * lever + late;
      own.std = std::hypot(sighting.middle.std * cell_, late);
    }
    return own;
  };
  Timing timing = time_near(at_lag, measures);

  Frame& frame = open.frame;
  if (period.std > 0) set_clock(frame, period);
  if (settings_.period > 0) open.spaced = period;
  open.place.finished = true;
  bool edges_scatter = false;
  // The preamble cannot improve on a clock that drifts by under 0.01 symbol along it.
  const bool is_tracked = settings_.payload > 0 || period.std * length > 0.01;
  for (int attempt = 0; is_tracked; ++attempt) {
    const auto before = std::tuple(memory.payload, memory.spacing, activity);
    open.place =
        payload_.begin(guess(timing.start - late, timing, period), most_symbols(), memory.payload);
    const PayloadReader::Window read = read_window(
        excerpt.light,
        {framing::recording_end(excerpt.light, timing.background),
         at_lag + static_cast<double>(after_) * cell_ - 1, next_frame, settings_.open_ended},
        open, activity);
    edges_scatter = read.edges_scatter;
    if (settings_.payload == 0) {
      const Gaussian& own = read.preamble.period;
      const bool spaced = open.spaced.std > 0 && memory.spacing.agrees(own, open.spaced);
      if (!spaced || own.std < period.std) set_clock(frame, own);
    }
    const double change = read.preamble.period.mean - period.mean;
    const double first_start = timing.start;
    clock = read.preamble;
    // A clock error moves the start by its drift up to the mean edge. If it also blurs the edges by
    // more than the start's error, time the preamble again.
    if (std::abs(change) * length > timing.std) {
      timing = time_near(at_lag - change * lever, true);
    } else {
      timing.start -= change * lever;
    }
    open.retimed = timing.start - first_start;
    // If the better clock moves the start by a slot, the payload's slots were numbered wrongly.
    const bool has_moved = std::abs(open.retimed + change * lever) > 0.5;
    const bool is_unsure = !by_correlation && timing.std > 0.5;
    if (settings_.payload == 0 || !(has_moved || is_unsure)) break;
    if (attempt > 0 || !has_moved) {
      open.place.clock.slip_chance = open.lit_clock.slip_chance = 1;
      frame.clock_lost = true;
      break;
    }
    std::tie(memory.payload, memory.spacing, activity) = before;
    open.payload = {};
    open.path = {};
  }

  const std::vector<std::uint32_t> counts = count_symbols(
      excerpt.light, timing.start - late + path_delay(), period.mean, slots_.length());
  frame.reference = excerpt.reference;
  frame.offset = timing.start;
  frame.start = static_cast<double>(frame.reference) / steps_in_symbol(settings_) + frame.offset;
  frame.std = clock.start_deviation(timing.std, lever);
  frame.signal = timing.signal;
  frame.background = timing.background;
  frame.score = sighting.score;
  frame.mismatches = demod::count_mismatches(slots_, counts);
  ++activity.frames;
  activity.add_levels(frame.signal, frame.background, length);
  if (settings_.payload == 0) activity.add_clock(frame.clock_ppm, frame.clock_ppm_std);

  if (checks.first_preamble.empty()) checks.first_preamble.assign(counts.begin(), counts.end());
  if (by_correlation) return;
  const bool clock_is_sure = period.std * lever < timing.std;
  const double unsteady = clock.start_deviation(0, lever) / lever;  // with any walk
  const bool wanders = clock.walk * std::sqrt(lever) > 0.1;  // then no line follows its edges
  checks.add(slots_, excerpt.light,
             {{lever, timing.start + period.mean * lever, timing.std, period.mean, unsteady},
              timing.signal,
              timing.misfit,
              !clock_is_sure && !edges_scatter,
              is_leak_free_ && !wanders && (!clock_is_sure || sighting.middle.std > 0)});
}

template OpenFrame FrameReader::open(TagInput&, const Sighting&, const std::vector<Sighting>&,
                                     FrameChecks&, Activity&);
template OpenFrame FrameReader::open(CountInput&, const Sighting&, const std::vector<Sighting>&,
                                     FrameChecks&, Activity&);
template void FrameReader::read_on(TagInput&, OpenFrame&, const std::vector<Sighting>&, Activity&);
template void FrameReader::read_on(CountInput&, OpenFrame&, const std::vector<Sighting>&,
                                   Activity&);

}  // namespace photonsync

#include "receive/payload_reader.hpp"

#include <algorithm>
#include <cmath>

#include "receive/framing/payload_end.hpp"
#include "receive/input/excerpt.hpp"

namespace photonsync {
namespace {

using tracking::ClockPath;
using tracking::ClockReading;
using tracking::ClockTracker;
using tracking::SlotWindow;

// Windows begin this far apart. Each looks back and ahead beyond the slots that it gives, so that
// those at its ends are read as well as the rest.
constexpr std::size_t window_step = 8192;
constexpr std::size_t look_back = 128;
constexpr std::size_t look_ahead = 768;
constexpr std::size_t most_known = 4096;  // of a longer preamble, the end is enough
// Smear carries the light of a payload's last slots into later ones. Without smear, one more slot
// is still needed to assign the photons at the last boundary.
constexpr std::size_t trailing_slots = 8;
// The last window is extended if the rest would make too short a window.
constexpr std::size_t longest_window = window_step + 2 * (look_back + look_ahead);
// Numbers of slots stay exact as doubles.
constexpr std::int64_t most_slots = std::int64_t{1} << 52;

double share_to_keep(model::Levels levels) {
  return std::min(
      tuning::clearest_light / std::pow(std::sqrt(levels.on) - std::sqrt(levels.off), 2), 1.0);
}

Gaussian stretched(double period, Gaussian rate) {
  return {period * (1 + rate.mean), period * rate.std};
}

// The mean rate between two readings. Their errors are added, since they may be anticorrelated.
Gaussian rate_between(const ClockReading& first, const ClockReading& last) {
  const double slots = last.slot - first.slot;
  if (!(slots > 0)) return first.rate;
  return {(last.late.mean - first.late.mean) / slots, (first.late.std + last.late.std) / slots};
}

}  // namespace

double PreambleClock::start_deviation(double own, double lever) const {
  // Sharp edges are timed by the few photons nearest to them, so a walk is not averaged out.
  const double drift = period.std * lever;
  const double shared = std::min(std::max(-covariance * lever, 0.0), own * drift);
  return std::sqrt(own * own + drift * drift + 2 * shared + walk * walk * lever);
}

PayloadReader::PayloadReader(model::Slots preamble, const Link& link, double lit_share)
    : preamble_(std::move(preamble)),
      link_(link),
      likelihood_(link),
      demodulator_(link, lit_share) {}

void PayloadReader::load(const model::Light& light, const SlotWindow& window, const ClockPath& path,
                         double end, double kept) {
  const auto size = static_cast<double>(window.size);
  const model::Range wanted{
      window.time(path, window.first) + likelihood_.reach().low - 3,
      window.time(path, window.first + size) + likelihood_.reach().high + 3 + 2 * max_drift * size};
  photons_.read(link_, light, 0, wanted);
  photons_.thin(kept);
  // Tags do not say how long the darkness around them was recorded for.
  if (std::holds_alternative<TagSpan>(light)) photons_.seen = wanted;
  photons_.seen.high = std::min(photons_.seen.high, end);
}

ClockPath PayloadReader::synchronize(const SlotWindow& window, bool has_unknown,
                                     const ClockTracker::Belief& prior) {
  const auto track = [&](const ClockPath& near) {
    return clock_.track(likelihood_, photons_, window, demodulator_.conditions(),
                        demodulator_.keyed(), prior, near);
  };
  ClockPath first = track(prior.line());
  if (!has_unknown || !demodulator_.follow_levels(photons_, window.axis(first), clock_.blur())) {
    return first;
  }
  // A path that may have slipped in the dark is a poor starting point.
  ClockPath second = track(first.slip_chance < tuning::most_slip_chance ? first : prior.line());
  const bool moved =
      std::any_of(second.readings.begin(), second.readings.end(), [&](const auto& own) {
        return std::abs(own.late.mean - first.late(own.slot)) > std::max(0.04, 2 * own.late.std);
      });
  if (!moved) {
    demodulator_.recount(photons_, window.axis(second), clock_.blur());
    return second;
  }
  demodulator_.follow_levels(photons_, window.axis(second), clock_.blur());
  ClockPath third = track(second);
  demodulator_.recount(photons_, window.axis(third), clock_.blur());
  return third;
}

Gaussian PayloadReader::Place::mean_period() const {
  return stretched(period,
                   clock_lost() ? clock.unbroken_rate : rate_between(clock.ends[0], clock.ends[1]));
}

PayloadReader::Place PayloadReader::begin(const FrameGuess& guess, std::int64_t symbols,
                                          const Memory& memory) const {
  Place place;
  place.start = guess.start;
  place.period = guess.period.mean;
  place.done = preamble_.length();
  place.wanted = place.done + std::min(symbols, most_slots);
  place.first = place.done - std::min<std::int64_t>(place.done, most_known);
  place.block_bits = tracking::block_bits_for(
      guess.levels, static_cast<std::size_t>(first_reach(symbols) - place.first));
  // Keep the prior wide, since the preamble's photons are used again. It only numbers the slots.
  place.belief = ClockTracker::prior(preamble_.mean_edge(), 0.1,
                                     guess.period.std / guess.period.mean, memory.clocks);
  place.kept = share_to_keep(guess.levels);
  place.most_background = framing::highest_background(guess.levels.off, guess.dark_slots);
  const model::Levels thinned{guess.levels.on * place.kept, guess.levels.off * place.kept};
  place.levels = {thinned, thinned, place.kept < 1 ? demod::BackgroundMemory{} : memory.background};
  return place;
}

std::int64_t PayloadReader::first_reach(std::int64_t symbols) const {
  const std::int64_t known = std::min<std::int64_t>(preamble_.length(), most_known);
  return preamble_.length() + std::min(symbols, std::int64_t{longest_window} - known);
}

model::Range PayloadReader::needed(const Place& place) const {
  const auto first = static_cast<double>(place.first);
  const auto size =
      static_cast<double>(std::min(place.wanted - place.first, std::int64_t{longest_window}));
  return {place.time(first) + likelihood_.reach().low - 3,
          place.time(first + size) + 3 + max_drift * size};
}

bool PayloadReader::can_read_on(const Place& place, std::int64_t symbols) const {
  const auto within = [](double value, double low, double high) {
    return value >= low && value <= high;
  };
  const ClockTracker::Belief& belief = place.belief;
  const auto first = static_cast<double>(place.first);
  bool sound = place.wanted == preamble_.length() + std::min(symbols, most_slots) &&
               place.first > preamble_.length() && place.first < place.wanted &&
               place.done == place.first + std::int64_t{look_back} && place.block_bits >= 2 &&
               place.block_bits <= 5 && within(place.period, 0.5, 2) &&
               within(place.kept, 1e-12, 1) && within(belief.slot, first - 256, first);
  for (const model::Levels& each : {place.levels.arriving, place.levels.counted})
    sound = sound && within(each.off, 1e-300, 1e12) && within(each.on, each.off, 1e12);
  for (std::size_t model = 0; model < ClockTracker::models; ++model) {
    sound = sound && within(belief.weight[model], 0, 2) &&
            within(belief.late[model], -first, first) && within(belief.rate[model], -1, 1) &&
            within(belief.late_late[model], 0, 1e30) && within(belief.rate_rate[model], 0, 1e30) &&
            std::isfinite(belief.late_rate[model]);
  }
  return sound && within(place.levels.background.photons, 0, 100) &&
         within(place.levels.background.slots, 0, 1e300);
}

void PayloadReader::measure_preamble(Place& place, Window& window) const {
  const ClockPath& path = window.path;
  const std::size_t blocks = std::max<std::size_t>(clock_.unbroken_readings(), 1);
  const ClockPath head = clock_.tracker().smooth(blocks, true);
  const ClockReading& own = head.nearest(preamble_.mean_edge());
  const ClockPath likeliest =
      blocks < path.readings.size() ? clock_.tracker().smooth(blocks) : path;
  const double rate = likeliest.nearest(preamble_.mean_edge()).rate.mean;
  window.preamble = {
      stretched(place.period, {rate, std::hypot(own.rate.std, own.rate.mean - rate)}),
      own.covariance, head.walk};
  window.edges_scatter = head.scatter > 0.01;
  place.clock.unbroken_rate = rate_between(head.ends[0], head.ends[1]);
  place.clock.ends = path.ends;
}

void PayloadReader::describe(const float* llr, std::size_t begin, std::size_t end,
                             const Place& place, Window& window) const {
  constexpr std::size_t stride = 16;  // levels hardly change within it
  for (std::size_t first = begin; first < end; first += stride) {
    const std::size_t size = std::min(stride, end - first);
    const model::Levels thinned = demodulator_.arriving_at(first + size / 2);
    const model::Levels levels{thinned.on / place.kept, thinned.off / place.kept};
    // Steady light can pass for faint data on a lower background.
    const bool above_background =
        (levels.on + levels.off) / 2 > place.most_background || framing::is_clear(levels);
    window.above_background.insert(window.above_background.end(), size, above_background);
    if (!above_background || !demodulator_.keyed()[first + size / 2]) continue;
    Activity& seen = window.activity;
    seen.add_levels(levels.on - levels.off, levels.off, static_cast<double>(size));
    for (std::size_t slot = 0; slot < size; ++slot)
      seen.ber.sum += error_chance(llr[first - begin + slot]);
    seen.ber.weight += static_cast<double>(size);
  }
}

double PayloadReader::end_of_light(const model::Light& light, const Place& place, double end,
                                   double kept) const {
  const double from = place.time(static_cast<double>(place.done));
  const double period = place.time(static_cast<double>(place.done + 1)) - from;
  const double slots = model::limited((std::min(end, kept) - from) / period - 1, 0, longest_window);
  const std::vector<std::uint32_t> counts = std::visit(
      [&](const auto& span) {
        return count_symbols(span, from, period, static_cast<std::int64_t>(slots));
      },
      light);
  const model::Levels levels{place.levels.counted.on / place.kept,
                             place.levels.counted.off / place.kept};
  const auto dark = framing::darkness_from(counts, levels, place.most_background,
                                           end < kept && slots < longest_window);
  return dark ? from + static_cast<double>(*dark) * period : end;
}

PayloadReader::Window PayloadReader::read(const model::Light& light, const PayloadLimits& limits,
                                          Place& place, Memory& memory, framing::SoftSlots& slots) {
  // From here on slots count from the window's first, so that they stay few.
  const bool is_first = place.done == preamble_.length();
  const bool has_payload = place.wanted > preamble_.length();
  const auto done = static_cast<std::size_t>(place.done - place.first);
  const auto wanted = static_cast<std::size_t>(
      std::min(place.wanted - place.first, 2 * std::int64_t{longest_window}));
  SlotWindow window{place.start, place.period,     static_cast<double>(place.first),
                    0,           place.block_bits, static_cast<double>(place.wanted)};
  const auto slots_before = [&](double time, const ClockPath& path, std::size_t most) {
    return framing::slots_before(
        time, most, [&](double slot) { return window.time(path, window.first + slot); });
  };
  // Counts end with the light at hand, whether the recording does or not.
  double end = std::min(limits.next_frame,
                        limits.recording < limits.kept ? limits.recording : PayloadLimits::never);
  if (limits.darkness) end = end_of_light(light, place, end, limits.kept);
  const ClockPath line = place.belief.line();
  const std::size_t likely = slots_before(end, line, wanted);
  const bool last = likely <= longest_window;
  const std::size_t until = last ? std::min(wanted, likely + look_back) : window_step + look_back;
  const std::size_t trailing = link_.smeared() || link_.duty_distortion > 0 ? trailing_slots : 1;
  window.size = std::max(until, done) + (!last ? look_ahead : has_payload ? trailing : 0);

  const auto known =
      static_cast<std::size_t>(std::max<std::int64_t>(preamble_.length() - place.first, 0));
  // The next frame is placed to the nearest cell.
  load(light, window, line, std::min({limits.recording, limits.kept, end + 0.25}), place.kept);
  demodulator_.begin(window.size, preamble_.values().data() + (preamble_.values().size() - known),
                     known, place.levels);
  Window read;
  const ClockPath& path = read.path = synchronize(window, has_payload, place.belief);
  if (is_first) {
    measure_preamble(place, read);
  } else if (path.ends[1].slot > path.readings.front().slot) {
    place.clock.ends[1] = path.ends[1];
  }
  place.finished = last;
  if (!has_payload) return read;

  const std::size_t recorded = last ? slots_before(end, path, until) : until;
  const std::size_t given =
      std::max(last ? slots_before(limits.kept, path, recorded) : until, done);
  // A clock that is too slow carries the payload beyond the light that was kept for it.
  if (given > done) place.clock.slip_chance += given < recorded ? 1 : path.slip_chance;
  const std::vector<float>& llr = demodulator_.soft_slots(likelihood_);
  const std::uint64_t* photons = demodulator_.photons().data();
  slots.photons.insert(slots.photons.end(), photons + done, photons + given);
  slots.llr.resize(slots.photons.size());
  const auto scale = static_cast<float>(1 / place.kept);
  std::transform(llr.data() + done, llr.data() + given,
                 slots.llr.data() + (slots.llr.size() - (given - done)),
                 [scale](float each) { return each * scale; });
  describe(slots.llr.data() + (slots.llr.size() - (given - done)), done, given, place, read);
  const Gaussian period = stretched(place.period, rate_between(path.ends[0], path.ends[1]));
  if (read.activity.signal.weight > 0 && path.slip_chance <= tuning::most_slip_chance)
    read.activity.add_clock((period.mean - 1) * 1e6, period.std * 1e6);

  place.done = place.first + static_cast<std::int64_t>(given);
  place.levels = demodulator_.levels_at(last ? 0 : window_step);
  if (place.kept == 1) memory.background = place.levels.background;
  if (is_first) memory.clocks = clock_.tracker().weights(path.readings.size());
  if (last) return read;
  place.belief = clock_.belief_after(window_step >> window.block_bits);
  place.first += std::int64_t{window_step};
  return read;
}

std::vector<std::uint8_t> PayloadReader::read_knowing(const model::Light& light, double start,
                                                      double period, model::Levels levels,
                                                      std::size_t symbols) {
  const double kept = share_to_keep(levels);
  ClockPath steady;
  steady.readings.resize(1);
  model::PlacedPhotons placed;
  model::SlotConditions slots;
  demod::PatternLogs patterns;
  std::vector<float> all, llr;
  const auto length = static_cast<std::size_t>(preamble_.length());
  while (all.size() < symbols) {
    const std::size_t before = std::min(look_back, length + all.size());
    const std::size_t size = std::min(window_step, symbols - all.size());
    const SlotWindow window{start, period, static_cast<double>(length + all.size() - before),
                            before + size + trailing_slots, 8};
    load(light, window, steady, framing::recording_end(light, levels.off), kept);
    placed.place(photons_, window.axis(steady));
    slots.reset(window.size, {levels.on * kept, levels.off * kept});
    if (all.empty())
      std::copy_n(&preamble_.values()[length - before], before, slots.on_chance.data());
    patterns.weigh(likelihood_, placed, slots, 0);
    patterns.slot_odds(slots.on_chance, llr);
    all.insert(all.end(), llr.data() + before, llr.data() + before + size);
  }
  return framing::likelier_bits(all);
}

}  // namespace photonsync

#include "receive/payload_reader.hpp"

#include <algorithm>
#include <cmath>

#include "receive/framing/payload_end.hpp"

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
// The light of a payload's last slots is smeared into those after it. Without smear, the next
// slot still shows whose the photons at the last boundary are.
constexpr std::size_t trailing_slots = 8;
constexpr std::size_t most_phase_steps = 1024;

std::vector<std::uint8_t> likelier_bits(const std::vector<float>& llr) {
  std::vector<std::uint8_t> bits(llr.size());
  std::transform(llr.begin(), llr.end(), bits.begin(), [](float each) { return each < 0; });
  return bits;
}

double share_to_keep(model::Levels levels) {
  return std::min(
      tuning::clearest_light / std::pow(std::sqrt(levels.on) - std::sqrt(levels.off), 2), 1.0);
}

// The mean rate between two readings. Their errors may be opposed, as on a straight line.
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

PayloadReader::PayloadReader(model::Slots preamble, const Link& link)
    : preamble_(std::move(preamble)), link_(link), likelihood_(link), demodulator_(link) {}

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
  const auto track = [&](ClockPath near) {
    return clock_.track(likelihood_, photons_, window, demodulator_.conditions(),
                        demodulator_.keyed(), prior, std::move(near));
  };
  ClockPath first = track(prior.line());
  if (!has_unknown || !demodulator_.follow_levels(photons_, window.axis(first), clock_.blur())) {
    return first;
  }
  // A path that has followed the noise of a dark stretch is no guide.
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

PayloadReader::Result PayloadReader::read(const model::Light& light, const FrameGuess& guess,
                                          std::size_t symbols, Memory& memory,
                                          const std::function<void()>& poll, Frame& frame) {
  const auto length = static_cast<std::size_t>(preamble_.length());
  const std::size_t wanted = length + symbols;
  const double end = std::min(guess.end, guess.kept_until);
  std::size_t first = length - std::min(length, most_known);
  SlotWindow window{guess.start,
                    guess.period.mean,
                    0,
                    0,
                    tracking::block_bits_for(guess.levels, wanted - first),
                    static_cast<double>(wanted)};
  const auto as_period = [&](Gaussian rate) {
    return Gaussian{window.period * (1 + rate.mean), window.period * rate.std};
  };
  // The preamble's timing says no more than which slot is which, since its light is used again.
  ClockTracker::Belief belief = ClockTracker::prior(
      preamble_.mean_edge(), 0.1, guess.period.std / guess.period.mean, memory.clocks);
  const double kept = share_to_keep(guess.levels);
  const model::Levels thinned{guess.levels.on * kept, guess.levels.off * kept};
  demod::LevelState levels{thinned, thinned,
                           kept < 1 ? demod::BackgroundMemory{} : memory.background};
  Result result{};
  std::array<ClockReading, 2> ends{};
  Gaussian unbroken_rate;
  ClockPath whole;
  ClockTracker::Belief::Each kinds{};
  double slip_chance = 0;

  for (std::size_t done = length;; first += window_step) {
    window.first = static_cast<double>(first);
    const auto recorded = [&](const ClockPath& path, std::size_t most) {
      return framing::slots_before(end, most, [&](double slot) { return window.time(path, slot); });
    };
    const ClockPath line = belief.line();
    const std::size_t likely = recorded(line, wanted);
    const bool last = likely <= first + window_step + 2 * (look_back + look_ahead);
    const std::size_t until =
        last ? std::min(wanted, likely + look_back) : first + window_step + look_back;
    const std::size_t trailing = link_.smeared() || link_.duty_distortion > 0 ? trailing_slots : 1;
    const std::size_t beyond = !last ? look_ahead : symbols > 0 ? trailing : 0;
    window.size = std::max(until, done) + beyond - first;

    const std::size_t known = length - std::min(first, length);
    load(light, window, line, end, kept);
    demodulator_.begin(window.size, preamble_.values().data() + (length - known), known, levels);
    const ClockPath path = synchronize(window, symbols > 0, belief);
    slip_chance += path.slip_chance;
    if (done == length) {
      const std::size_t blocks = std::max<std::size_t>(clock_.unbroken_blocks(), 1);
      const ClockPath head = clock_.tracker().smooth(blocks, true);
      const ClockReading& own = head.nearest(preamble_.mean_edge());
      const ClockPath likeliest =
          blocks < path.readings.size() ? clock_.tracker().smooth(blocks) : path;
      const double rate = likeliest.nearest(preamble_.mean_edge()).rate.mean;
      result.preamble = {as_period({rate, std::hypot(own.rate.std, own.rate.mean - rate)}),
                         own.covariance, head.walk};
      kinds = clock_.tracker().weights(path.readings.size());
      result.ragged = head.scatter > 0.01;
      unbroken_rate = rate_between(head.ends[0], head.ends[1]);
      ends = path.ends;
    } else if (path.ends[1].slot > path.readings.front().slot) {
      ends[1] = path.ends[1];
    }
    if (symbols == 0) break;

    const std::size_t given = std::max(last ? recorded(path, until) : until, done);
    const std::vector<float>& llr = demodulator_.soft_slots(likelihood_);
    const auto append = [&](auto& to, const auto& from) {
      to.insert(to.end(), from.data() + (done - first), from.data() + (given - first));
    };
    append(frame.llr, llr);
    append(frame.payload, demodulator_.photons());
    for (const ClockReading& each : path.readings) {
      const bool later = whole.readings.empty() || each.slot > whole.readings.back().slot;
      if (later && (last || each.slot < static_cast<double>(given))) whole.readings.push_back(each);
    }
    done = given;
    levels = demodulator_.levels_at(last ? 0 : window_step);
    if (last) break;
    belief = clock_.tracker().after(window_step >> window.block_bits);
    if (poll) poll();
  }

  const std::size_t size = frame.llr.size();
  for (float& llr : frame.llr) llr *= static_cast<float>(1 / kept);
  frame.bits = likelier_bits(frame.llr);
  // A clock that is too slow carries the payload beyond the light that was kept for it.
  const bool ran_out = size < symbols && guess.kept_until < guess.end;
  frame.clock_lost = size > 0 && (slip_chance > tuning::most_slip_chance || ran_out);
  const std::size_t steps = std::min((size + 7) / 8, most_phase_steps);
  for (std::size_t step = 0; size > 0 && step <= steps; ++step) {
    const double slot =
        static_cast<double>(length) + static_cast<double>(size * step) / static_cast<double>(steps);
    frame.clock_phase.push_back(static_cast<float>(window.time(whole, slot) - guess.start - slot));
  }
  result.period = as_period(frame.clock_lost ? unbroken_rate : rate_between(ends[0], ends[1]));
  if (kept == 1) memory.background = levels.background;
  if (symbols > 0) memory.clocks = kinds;
  return result;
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
  return likelier_bits(all);
}

}  // namespace photonsync

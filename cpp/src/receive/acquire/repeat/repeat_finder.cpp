#include "receive/acquire/repeat/repeat_finder.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <string>
#include <tuple>

#include "base/require.hpp"
#include "receive/sync/clock/train_clock.hpp"

namespace photonsync {
namespace {

constexpr int periods_per_block = 8;
constexpr int periods_each_side = 16;
// Scores are kept for 40 periods at each trial rate: about 3 kB for each symbol of this.
constexpr double longest_period = 2e6;

repeat::Schedule checked_schedule(const model::Slots& preamble, const DetectorSettings& settings) {
  const std::int64_t frame = preamble.length() + settings.payload;
  const std::string rule = "at least the " + std::to_string(frame) + " symbols of the preamble" +
                           (settings.payload > 0 ? " and the payload" : "") +
                           "; it runs from one start to the next";
  require(settings.period >= static_cast<double>(frame), "period", settings.period, rule.c_str());
  const double range = RepeatFinder::range(settings);
  const auto lanes =
      2.0 * Scanner::lanes_each_side(range, RepeatFinder::lane_spacing(preamble)) + 1;
  const double longest = std::floor(longest_period * 3 / (2 + lanes));
  const std::string limit = "at most " + std::to_string(std::llround(longest)) +
                            " symbols with this preamble and rate_tolerance, or the search would "
                            "not fit in memory; without it, frames are found one by one";
  require(settings.period <= longest, "period", settings.period, limit.c_str());
  return {1.0 * cells_per_symbol * preamble.length(), cells_per_symbol * settings.period, range};
}

}  // namespace

double RepeatFinder::range(const DetectorSettings& settings) {
  return settings.rate_tolerance + tuning::crystal_range;
}

// Between two lanes, the ends of a preamble are out of line by an eighth of a symbol.
double RepeatFinder::lane_spacing(const model::Slots& preamble) {
  return 0.5 / std::max(preamble.length(), 16);
}

RepeatFinder::RepeatFinder(const model::Slots& preamble, const DetectorSettings& settings,
                           const Rules& rules, const Scanner& scanner)
    : preamble_(preamble),
      rules_(rules),
      schedule_(checked_schedule(preamble, settings)),
      block_(std::llround(periods_per_block * schedule_.period)),
      reach_(std::max<std::int64_t>(std::llround(periods_each_side * schedule_.period),
                                    rules.finder_delay)),
      margin_(std::llround((1.5 + repeat::spans_after) * schedule_.span) + rules.timer_reach +
              2 * cells_per_group),
      apart_(std::llround(schedule_.span * (1 - schedule_.range)) - cells_per_symbol),
      lock_(preamble, schedule_, periods_per_block + 2 * periods_each_side, settings.false_alarm,
            rules.threshold),
      scores_(scanner, cells_per_symbol * preamble.length()) {
  // A bin of over half a symbol mixes the light of two edges, so their drift says little.
  if ((settings.ticks > 0 ? settings.ticks : settings.chips) < 2) {
    rules_.isi_rate_bias += 0.25 / preamble.length();
  }
  // The first frame of a train is helped only by later ones, and noise costs about a tenth.
  const double best = 0.9 * std::min(lock_.best_deviate(), std::sqrt(preamble.length() - 1.0));
  const bool alternates = std::adjacent_find(preamble.values().begin(), preamble.values().end()) ==
                          preamble.values().end();
  require(!alternates, "the preamble", "1010...",
          "one that can be told from idle, to be used with a period");
  require(best * std::sqrt(periods_each_side) > lock_.threshold(), "false_alarm",
          settings.false_alarm,
          "higher, since this preamble is too short or too plain to be told from other light that "
          "surely, even over 16 periods; or use a longer preamble");
}

// The lags at which the input may hold a whole preamble.
repeat::Interval RepeatFinder::whole_lags(const Extent& extent) const {
  const double outside =
      std::min(rules_.ends.open ? schedule_.span : static_cast<double>(rules_.ends.overhang + 1),
               schedule_.span / 2);
  return {static_cast<double>(extent.begin) - outside,
          static_cast<double>(extent.end) - schedule_.span * (1 - schedule_.range) + outside};
}

bool RepeatFinder::whole(const repeat::Member& member, double stretch, const Extent& extent) const {
  return rules_.ends.hold(preamble_, extent, std::llround(member.position),
                          std::llround(member.position + schedule_.span * stretch), member.levels);
}

std::int64_t RepeatFinder::restore(const RepeatPosition& saved, std::int64_t latest,
                                   std::int64_t fed) {
  const auto holds = [](bool fits) {
    require(fits, "the saved detector", "damaged", "one whose search keeps up with its input");
  };
  holds(saved.next_block >= -1 && saved.next_block <= fed / block_ + 1);
  position = saved;
  holds(fed - block_begin() <= delay() + 2 * Scanner::block);
  const std::int64_t first = std::clamp<std::int64_t>(first_needed(), 0, latest);
  return first / cells_per_group * cells_per_group;
}

bool RepeatFinder::off_period(const Extent& extent) const {
  // Until the input ends, a few lone frames may yet be followed by a train.
  const std::uint64_t enough = finished(extent) ? 1 : 8;
  return position.lone_frames >= std::max(enough, position.frames_in_trains + 1) ||
         rates_conflict();
}

// Whether the rates from the preambles' edges and from their spacing differ by 5 standard errors.
bool RepeatFinder::rates_conflict() const {
  const SettingsCheck::Stretches& drifts = position.drifts;
  if (drifts.frames == 0) return false;
  const double error = std::abs(drifts.mean()) - rules_.isi_rate_bias;
  constexpr double harmless_bias = 0.005;  // symbols
  return error * drifts.frames > 5 * std::sqrt(drifts.variance) &&
         error * preamble_.length() / 2 > harmless_bias;
}

bool RepeatFinder::due(const Extent& extent) const {
  const std::int64_t last_lag =
      std::min(block_begin() + block_ + reach_, extent.end + rules_.finder_delay);
  return !finished(extent) && scores_.end() >= last_lag + margin_;
}

void RepeatFinder::decide(Input& input, const Extent& extent, const Timer& timer,
                          const std::function<void()>& poll, std::vector<Sighting>& sightings) {
  while (due(extent)) decide_block(input, extent, timer, poll, sightings);
}

void RepeatFinder::decide_block(Input& input, const Extent& extent, const Timer& timer,
                                const std::function<void()>& poll,
                                std::vector<Sighting>& sightings) {
  const std::int64_t begin = block_begin();
  const std::int64_t end = begin + block_;
  const repeat::Interval lags = whole_lags(extent);
  const auto around = [&](double cells) {
    return repeat::Interval{std::max(static_cast<double>(begin) - cells, lags.first),
                            std::min(static_cast<double>(end) + cells, lags.last)};
  };
  const auto reach = static_cast<double>(reach_);
  std::vector<Follower> followers;
  repeat::Trains trains = lock_.trains(scores_, input, around(reach), around(reach / 2),
                                       around(schedule_.period * (1 + schedule_.range)), poll);
  for (repeat::Train& train : trains.found) {
    std::vector<repeat::Member>& members = train.members;
    const auto left_out = [&](const repeat::Member& member) {
      return !member.sure || !whole(member, train.line.step / schedule_.period, extent);
    };
    members.erase(std::remove_if(members.begin(), members.end(), left_out), members.end());
    // Across a gap or a jump, the frames on one side say nothing of the phase on the other.
    constexpr int longest_gap = 2;
    constexpr double least_jump = 1.5;
    for (std::size_t first = 0, next = 1; next <= members.size(); ++next) {
      if (next < members.size()) {
        const int slots = members[next].slot - members[next - 1].slot;
        const double step = members[next].position - members[next - 1].position;
        if (slots <= longest_gap + 1 && std::abs(step - slots * train.line.step) < least_jump) {
          continue;
        }
      }
      place(train, std::exchange(first, next), next, timer, followers);
    }
  }
  if (trains.found.empty() && trains.miswiring != no_miswiring)
    position.miswiring = trains.miswiring;
  merge(followers, sightings);
  ++position.next_block;
  scores_.forget_before(first_needed());
  timed_.erase(timed_.begin(), timed_.lower_bound({first_needed() - 1, 0}));
}

// Times the members from `first` to before `last`, which keep one clock.
void RepeatFinder::place(const repeat::Train& train, std::size_t first, std::size_t last,
                         const Timer& timer, std::vector<Follower>& followers) {
  // Rounding the stretch to this puts the ends of a preamble 1/400 of a symbol out of line.
  const double stretch_step = 0.01 / preamble_.length();
  const std::int64_t steps = std::llround((train.line.step / schedule_.period - 1) / stretch_step);

  std::vector<tracking::Arrival> arrivals;
  for (std::size_t index = first; index < last; ++index) {
    const repeat::Member& member = train.members[index];
    const std::int64_t lag = std::llround(member.position);
    const auto [known, is_new] = timed_.try_emplace({lag, steps});
    if (is_new) known->second = timer(lag, 1 + static_cast<double>(steps) * stretch_step);
    const double late = static_cast<double>(lag) - train.line.at(member.slot) + known->second.mean;
    arrivals.push_back(
        {member.slot, {late / cells_per_symbol, known->second.std / cells_per_symbol}});
  }
  const std::vector<tracking::ClockReading> clock =
      tracking::train_clock(arrivals, schedule_.period / cells_per_symbol, schedule_.range);

  for (std::size_t index = first; index < last; ++index) {
    const repeat::Member& member = train.members[index];
    const tracking::ClockReading& reading = clock[index - first];
    const double own_std = arrivals[index - first].lateness.std;
    const std::int64_t lag = std::llround(member.position);
    Sighting sighting;
    sighting.lag = lag;
    sighting.score = train.score;
    sighting.stretch = train.line.step / schedule_.period + reading.rate.mean;
    sighting.stretch_std = reading.rate.std;
    sighting.middle.mean = train.line.at(member.slot) - static_cast<double>(lag) +
                           reading.late.mean * cells_per_symbol;
    sighting.middle.std =
        std::hypot(reading.late.std, tuning::shared_error * own_std) * cells_per_symbol;
    const bool followed = index + 1 < last && train.members[index + 1].slot == member.slot + 1;
    const bool follows = index > first && train.members[index - 1].slot == member.slot - 1;
    followers.push_back({sighting, followed || follows, member.false_chance});
    if (lag >= block_begin() && lag < block_begin() + block_ && member.drift.variance > 0) {
      position.drifts.add(member.drift.value - reading.rate.mean, member.drift.variance);
    }
  }
}

// A frame that was also found alone keeps that score and timing, and that rate too if the spacing
// conflicts with it. It is dropped only if it overlaps another frame.
void RepeatFinder::merge(std::vector<Follower>& followers, std::vector<Sighting>& sightings) {
  const std::int64_t begin = block_begin();
  const std::int64_t end = begin + block_;
  std::vector<Follower> found;
  for (const Sighting& single : position.alone) {
    bool overlaps = false;
    for (Follower& follower : followers) {
      Sighting& own = follower.sighting;
      const std::int64_t distance = std::abs(single.lag - own.lag);
      overlaps = overlaps || distance < apart_;
      if (distance >= cells_per_symbol) continue;
      own.score = single.score;
      own.middle.std = follower.false_chance = 0;
      if (rates_conflict()) own = single;
    }
    if (!overlaps && single.lag >= begin && single.lag < end) found.push_back({single, false});
  }
  for (const Follower& follower : followers) {
    const std::int64_t lag = follower.sighting.lag;
    if (lag >= begin - edge && lag < end + edge) found.push_back(follower);
  }
  std::sort(found.begin(), found.end(), [](const Follower& a, const Follower& b) {
    return std::tie(a.sighting.lag, b.sighting.score) < std::tie(b.sighting.lag, a.sighting.score);
  });
  for (const Follower& frame : found) record(frame, sightings);
  const auto needed = [&](const Sighting& single) { return single.lag >= end - 2 * edge; };
  position.alone.erase(position.alone.begin(),
                       std::find_if(position.alone.begin(), position.alone.end(), needed));
}

void RepeatFinder::record(const Follower& frame, std::vector<Sighting>& sightings) {
  const std::int64_t step = frame.sighting.lag - position.last_lag;
  if (step < apart_) return;
  sightings.push_back(frame.sighting);
  position.last_lag = frame.sighting.lag;
  position.false_frames += frame.false_chance;
  position.best_score = std::max(position.best_score, frame.sighting.score);
  // A multiple of the true period also gives trains, but they interleave.
  const double shortest = schedule_.period * (1 - schedule_.range) - cells_per_symbol;
  const bool in_step = frame.has_neighbour && static_cast<double>(step) >= shortest;
  ++(in_step ? position.frames_in_trains : position.lone_frames);
}

}  // namespace photonsync

#include "receive/diagnostics/summary.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "receive/tuning.hpp"

namespace photonsync {
namespace {

// A shorter payload tells less about the clock than a few preambles do.
constexpr std::int64_t least_payload_to_follow_clock = 256;

void describe_link(const Receiver& state, DetectorSummary& summary) {
  const learn::Learner::Memory& learned = state.learner.memory;
  summary.link = learned.lesson.link;
  if (learned.lesson.stretch != 1) {
    summary.link.clock_ppm =
        std::clamp((learned.lesson.stretch * state.given.period() - 1) * 1e6, -1e4, 1e4);
  }
  summary.learned = learned.lesson.differs;
  summary.revised = state.revised;
  summary.learning = !learned.finished && !state.finished;
  summary.link_mismatch = (!summary.learning || learned.frames > tuning::frames_to_learn) &&
                          state.checks.contradict(summary.link);
  describe_channels(summary.link, state.tags.seen(), summary);
}

double symbols_taken(const Receiver& state) {
  return state.takes_tags() ? state.tags.symbols() : state.counts.symbols();
}

std::uint64_t photons_taken(const Receiver& state) {
  return state.takes_tags() ? state.tags.photons() : state.totals.photons;
}

}  // namespace

void describe_channels(const Link& link, const Channels& seen, DetectorSummary& summary) {
  const ChannelMap map(link, seen);
  summary.unmatched_channels = map.kind == ChannelMap::Kind::unmatched && seen.any();
  for (std::size_t channel = 0; map.kind == ChannelMap::Kind::paired && channel < map.routes.size();
       ++channel) {
    if (seen[channel] && map.routes[channel].place < 0)
      summary.unused_channels.push_back(static_cast<int>(channel));
  }
}

DetectorStatus take_status(Receiver& state) {
  // On a slow link a stretch may pass while a frame waits for the light of its payload.
  const bool in_payload = state.open ? state.open->has_light : !state.waiting.empty();
  return next_status(state.status, symbols_taken(state), photons_taken(state), in_payload);
}

DetectorStatus next_status(StatusMark& mark, double symbols, std::uint64_t photons,
                           bool in_payload) {
  const StatusMark last = std::exchange(mark, {symbols, photons, {}});
  const Activity& read = last.since;
  DetectorStatus status;
  status.symbols = symbols - last.symbols;
  status.photons = photons - last.photons;
  status.frames = read.frames;
  status.locked = read.signal.weight > 0 || (in_payload && status.photons > 0);
  status.signal = read.signal.mean();
  status.background = read.background.mean();
  status.clock_ppm = read.clock_ppm.mean();
  status.clock_ppm_std = read.clock_ppm.weight > 0 ? 1 / std::sqrt(read.clock_ppm.weight) : NAN;
  status.ber = read.ber.mean();
  return status;
}

DetectorSummary summarize(const Receiver& state) {
  const SearchTotals& search = state.stages.finder.totals;
  DetectorSummary summary;
  summary.symbols = symbols_taken(state);
  summary.photons = photons_taken(state);
  summary.bits = state.blocks.added;
  summary.dropped_bits = state.blocks.dropped;
  summary.frames = state.totals.frames;
  summary.expected_false_frames = state.settings.false_alarm * summary.symbols +
                                  (state.stages.repeats ? state.stages.repeats->position.doubt : 0);
  summary.cut = search.cut;
  summary.rejected = search.rejected;
  summary.saturated = state.totals.saturated;
  describe_link(state, summary);
  for (const float square : search.trace.values) {
    summary.trace.push_back(std::sqrt(square));
    summary.best_score = std::max(summary.best_score, std::sqrt(static_cast<double>(square)));
  }
  summary.trace_step = search.trace.step / cells_per_symbol * state.given.period();
  summary.first_preamble = state.checks.first_preamble;

  Miswiring miswiring = search.check.miswiring();
  if (state.stages.repeats) {
    const RepeatPosition& trains = state.stages.repeats->position;
    if (miswiring == miswirings && trains.frames_in_trains == 0) {
      miswiring = static_cast<Miswiring>(trains.miswiring);
    }
    summary.best_score = std::max(summary.best_score, trains.best_score);
    summary.off_period = state.stages.repeats->off_period(state.stages.finder.position.extent) ||
                         state.stages.reader.memory.spacing.plain();
  }
  summary.inverted_bits = miswiring == inverted_bits || miswiring == inverted_and_reversed_bits;
  summary.reversed_bits = miswiring == reversed_bits || miswiring == inverted_and_reversed_bits;
  const DetectorSettings& settings = state.settings;
  const bool clock_is_followed = settings.payload >= least_payload_to_follow_clock ||
                                 settings.open_ended || settings.period > 0;
  const double stretch =
      search.check.better_stretch(clock_is_followed, state.rule.stretch_range(),
                                  state.stages.feigned_drift(), state.stages.slots.length());
  if (stretch != 1) summary.better_clock_ppm = (stretch * state.given.period() - 1) * 1e6;
  return summary;
}

}  // namespace photonsync

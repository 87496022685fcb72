// SlotReceiver's part of the summary and the status.
#include <algorithm>
#include <cmath>

#include "receive/slot_receiver.hpp"
#include "receive/tuning.hpp"

namespace photonsync {

// A shorter payload tells less about the clock than a few preambles do.
constexpr std::int64_t least_payload_to_follow_clock = 256;

Receiver::Taken SlotReceiver::taken() const {
  // On a slow link a status may be due while a frame waits for the light of its payload.
  const bool in_payload = open ? open->has_light : !waiting.empty();
  if (takes_tags()) return {tags.symbols(), tags.photons(), tags.seen(), in_payload};
  return {counts.symbols(), totals.photons, {}, in_payload};
}

void SlotReceiver::describe(DetectorSummary& summary) const {
  if (const double stretch = learner.estimate().stretch; stretch != 1)
    summary.link.clock_ppm = std::clamp((stretch * given.period() - 1) * 1e6, -1e4, 1e4);
  summary.revised = revised;
  summary.link_mismatch = (!summary.learning || learner.memory.frames > tuning::frames_to_learn) &&
                          checks.contradict(summary.link);

  const SearchTotals& search = stages.finder.totals;
  summary.frames = totals.frames;
  if (stages.repeats) summary.expected_false_frames += stages.repeats->position.false_frames;
  summary.cut = search.cut;
  summary.rejected = search.rejected;
  summary.weighed = search.weighed;
  summary.saturated = totals.saturated;
  for (const float square : search.trace.values) {
    summary.trace.push_back(std::sqrt(square));
    summary.best_score = std::max(summary.best_score, std::sqrt(static_cast<double>(square)));
  }
  summary.trace_step = search.trace.step / cells_per_symbol * given.period();
  summary.first_preamble = checks.first_preamble;

  Miswiring miswiring = search.check.miswiring();
  if (stages.repeats) {
    const RepeatPosition& trains = stages.repeats->position;
    if (miswiring == no_miswiring && trains.frames_in_trains == 0) {
      miswiring = static_cast<Miswiring>(trains.miswiring);
    }
    summary.best_score = std::max(summary.best_score, trains.best_score);
    summary.off_period = stages.repeats->off_period(stages.finder.position.extent) ||
                         stages.reader.memory.spacing.is_significant();
  }
  summary.inverted_bits = miswiring == inverted_bits || miswiring == inverted_and_reversed_bits;
  summary.reversed_bits = miswiring == reversed_bits || miswiring == inverted_and_reversed_bits;
  const bool clock_is_followed = settings.payload >= least_payload_to_follow_clock ||
                                 settings.open_ended || settings.period > 0;
  const double stretch = search.check.better_stretch(clock_is_followed, rule.stretch_range(),
                                                     stages.isi_rate_bias(), stages.slots.length());
  if (stretch != 1) summary.better_clock_ppm = (stretch * given.period() - 1) * 1e6;
}

}  // namespace photonsync

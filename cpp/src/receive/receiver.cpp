#include "receive/receiver.hpp"

#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "model/delays.hpp"

namespace photonsync {

Receiver::Receiver(Preamble bits, const DetectorSettings& wanted, Link assumed)
    : preamble(std::move(bits)), settings(wanted), given(std::move(assumed)) {
  given.validate();
  require(settings.chips >= 1 && settings.chips <= 1e5, "chips", settings.chips,
          "from 1 to 100000 a symbol");
  require(settings.ticks == 0 || (settings.ticks >= 1 && settings.ticks <= 1e18),
          "the number of ticks in a symbol", settings.ticks,
          "from 1 to 1e18; check the unit and the symbol rate");
  require(std::isfinite(settings.tick_phase), "tick_phase", settings.tick_phase, "finite");
  require(settings.payload >= 0 && (settings.payload <= 10'000'000 || settings.open_ended),
          "payload", settings.payload, "from 0 to 10000000 symbols, or open-ended");
  require(settings.payload > 0 || !settings.open_ended, "payload", settings.payload,
          "1 or more, as the most symbols that a frame holds of an open-ended one");
  require(settings.payload > 0 || !settings.scramble, "payload", settings.payload,
          "1 or more, or there is nothing to descramble");
  require(settings.lit_share > 0 && settings.lit_share < 1, "lit_share", settings.lit_share,
          "between 0 and 1");
  require(settings.threads >= 1, "threads", settings.threads, "1 or more");
  require(settings.period >= 0, "period", settings.period, "a number of symbols, or 0 for none");
  require(settings.ticks > 0 || model::longest_delay(given) == 0, "a detector's delay",
          model::longest_delay(given),
          "0 where their counts are added up; give time tags with channels, or a column of counts "
          "for each");
}

void Receiver::learn_from(const Receiver& other) {
  learn::Learner::Memory memory;
  memory.estimate = other.learned().estimate;
  memory.finished = true;
  adopt(memory);
}

DetectorSummary Receiver::summary() const {
  const Taken input = taken();
  DetectorSummary seen;
  seen.symbols = input.symbols;
  seen.photons = input.photons;
  seen.bits = out.blocks.added;
  seen.dropped_bits = out.blocks.dropped;
  seen.expected_false_frames = settings.false_alarm * input.symbols;
  seen.link = learned().estimate.link;
  seen.learned = learned().estimate.differs;
  seen.learning = !learned().finished && !out.finished;
  const ChannelMap map(seen.link, input.channels);
  seen.unmatched_channels = map.kind == ChannelMap::Kind::unmatched && input.channels.any();
  for (std::size_t channel = 0; map.kind == ChannelMap::Kind::paired && channel < map.routes.size();
       ++channel) {
    if (input.channels[channel] && map.routes[channel].place < 0)
      seen.unused_channels.push_back(static_cast<int>(channel));
  }
  describe(seen);
  return seen;
}

DetectorStatus Receiver::take_status() {
  const Taken input = taken();
  const StatusMark last = std::exchange(out.status, {input.symbols, input.photons, {}});
  const Activity& read = last.since;
  DetectorStatus status;
  status.symbols = input.symbols - last.symbols;
  status.photons = input.photons - last.photons;
  status.frames = read.frames;
  status.locked = read.signal.weight > 0 || (input.in_payload && status.photons > 0);
  status.signal = read.signal.mean();
  status.background = read.background.mean();
  status.clock_ppm = read.clock_ppm.mean();
  status.clock_ppm_std = read.clock_ppm.weight > 0 ? 1 / std::sqrt(read.clock_ppm.weight) : NAN;
  status.ber = read.ber.mean();
  return status;
}

}  // namespace photonsync

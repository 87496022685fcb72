#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "channel/chip_sampler.hpp"
#include "channel/photon_sampler.hpp"
#include "photonsync/channel.hpp"

namespace photonsync {
namespace {

// Times are doubles, which resolve 2e-6 symbol at this length.
constexpr double longest_capture = 1e10;
constexpr std::int64_t piece_chips = 1 << 18;

enum Stream : std::uint64_t { light_stream, phase_stream, gain_stream };

void require_length(const char* name, std::int64_t value) {
  require(value >= 0 && static_cast<double>(value) <= longest_capture, name, value,
          "from 0 to 1e10");
}

Link validated(const Preamble& preamble, const Link& link, const Traffic& traffic) {
  link.validate();
  require_length("frames", traffic.frames);
  require_length("payload", traffic.payload);
  require_length("gap", traffic.gap);
  require_length("margin", traffic.margin);
  require_length("duration", traffic.duration);
  const std::int64_t slots = preamble.modulation().slots();
  const double total =
      static_cast<double>(traffic.frames) *
      static_cast<double>(preamble.length() + (traffic.payload + traffic.gap) * slots);
  require(total <= longest_capture, "the length of the frames", total,
          slots == 1 ? "at most 1e10 symbols; ask for fewer frames"
                     : "at most 1e10 slots; ask for fewer frames");
  require_length("the duration in slots", std::max(traffic.duration, traffic.margin) * slots);
  require(!traffic.data || !traffic.data->empty(), "the data", "empty", "at least one bit");
  require(traffic.frames > 0 || traffic.payload == 0 || traffic.data, "payload", traffic.payload,
          "0 without frames; for random bits alone, set the surround to payload");
  const double offset = traffic.offset.value_or(0);
  require(std::abs(offset) < 1, "offset", offset, "between -1 and 1 symbol");
  require(static_cast<double>(traffic.margin) + offset >= 0, "offset", offset,
          "at least 0 when the margin is 0");
  return link;
}

Schedule plan(const Preamble& preamble, const Link& link, const Traffic& traffic) {
  const int slots = preamble.modulation().slots();
  Schedule schedule{
      {},           {},           traffic.frames > 0, traffic.payload * slots, traffic.gap * slots,
      traffic.seed, traffic.data, traffic.scramble};
  Random phases(traffic.seed, phase_stream);
  Random gains(traffic.seed, gain_stream);
  const auto spacing = static_cast<double>(preamble.length() + schedule.payload + schedule.gap);
  const double first = slots * (static_cast<double>(traffic.margin) +
                                (traffic.offset ? *traffic.offset : phases.uniform()));
  double fractions = 0;
  for (std::int64_t frame = 0; frame < std::max<std::int64_t>(traffic.frames, 1); ++frame) {
    schedule.starts.push_back(first +
                              (static_cast<double>(frame) * spacing + fractions) * link.period());
    schedule.gains.push_back(draw_gain(link, gains));
    if (traffic.gap > 0 && !traffic.offset) fractions += slots * phases.uniform();
  }
  return schedule;
}

}  // namespace

struct Generator::State {
  State(const Preamble& sent, const Link& through, const Traffic& traffic)
      : preamble(sent),
        link(validated(sent, through, traffic)),
        schedule(plan(preamble, link, traffic)),
        random(traffic.seed, light_stream),
        photon_sampler(link),
        chip_sampler(link, static_cast<double>(frame_length() + schedule.gap) * link.chips),
        transmitter(preamble, link, schedule, -photon_sampler.warm_up()),
        duration(traffic.duration) {
    if (schedule.framed) {
      const double end =
          schedule.starts.back() + static_cast<double>(frame_length()) * link.period();
      duration =
          std::max(duration, static_cast<std::int64_t>(std::ceil(end / slots())) + traffic.margin);
      for (const double start : schedule.starts) starts.push_back(start / slots());
    }
    photon_sampler.restart(0, static_cast<double>(duration * slots()), random);
  }

  int slots() const { return preamble.modulation().slots(); }
  std::int64_t frame_length() const { return preamble.length() + schedule.payload; }
  std::int64_t chips() const { return duration * slots() * link.chips; }
  std::int64_t chip_at(double time) const {
    return static_cast<std::int64_t>(std::max(0.0, time) * link.chips);
  }
  void count_photons(std::vector<std::uint64_t>& counts);

  Preamble preamble;
  Link link;
  Schedule schedule;
  Random random;
  PhotonSampler photon_sampler;
  ChipSampler chip_sampler;
  Transmitter transmitter;
  std::int64_t duration;  // in symbols, as are the starts
  std::vector<double> starts;

  double done = 0;
  std::int64_t next_chip = 0;
  std::uint64_t next_count = 0;  // what the next chip holds so far
  std::vector<Photon> batch;
  std::size_t batch_used = 0;
};

void Generator::State::count_photons(std::vector<std::uint64_t>& counts) {
  if (batch_used == batch.size() && next_chip == chip_at(photon_sampler.settled())) {
    batch.clear();
    batch_used = 0;
    photon_sampler.advance(transmitter, random, batch);
  }
  const std::int64_t end = std::min(chip_at(photon_sampler.settled()), next_chip + piece_chips);
  counts.assign(static_cast<std::size_t>(end - next_chip + 1), 0);
  counts[0] = next_count;
  for (; batch_used < batch.size(); ++batch_used) {
    const std::int64_t chip = chip_at(batch[batch_used].time);
    if (chip > end) break;
    ++counts[static_cast<std::size_t>(chip - next_chip)];
  }
  next_count = counts.back();
  counts.pop_back();
}

Generator::Generator(const Preamble& preamble, const Link& link, const Traffic& traffic)
    : state_(std::make_unique<State>(preamble, link, traffic)) {}
Generator::Generator(Generator&&) noexcept = default;
Generator& Generator::operator=(Generator&&) noexcept = default;
Generator::~Generator() = default;

const std::vector<double>& Generator::starts() const { return state_->starts; }

const std::vector<double>& Generator::gains() const { return state_->schedule.gains; }

std::vector<std::uint8_t> Generator::payload(std::int64_t frame) const {
  require(frame >= 0 && static_cast<std::size_t>(frame) < starts().size(), "frame", frame,
          "one of the frames, counted from 0");
  PayloadBits source(state_->schedule, state_->preamble.modulation(),
                     static_cast<std::size_t>(frame));
  std::vector<std::uint8_t> bits(source.size());
  for (std::uint8_t& bit : bits) bit = source.next() ? 1 : 0;
  return bits;
}

std::int64_t Generator::duration() const { return state_->duration; }

double Generator::memory() const {
  return state_->photon_sampler.memory(*std::max_element(gains().begin(), gains().end()));
}

double Generator::done() const { return state_->done; }

bool Generator::next_photons(std::vector<Photon>& photons) {
  State& state = *state_;
  photons.clear();
  if (state.duration == 0 || state.photon_sampler.finished()) return false;
  state.photon_sampler.advance(state.transmitter, state.random, photons);
  if (state.slots() > 1) {
    for (Photon& photon : photons) photon.time /= state.slots();
  }
  state.done = std::max(0.0, state.photon_sampler.settled()) /
               static_cast<double>(state.duration * state.slots());
  return true;
}

bool Generator::next_counts(std::vector<std::uint64_t>& counts) {
  State& state = *state_;
  counts.clear();
  if (state.next_chip == state.chips()) return false;
  if (ChipSampler::suits(state.link)) {
    counts.resize(static_cast<std::size_t>(std::min(piece_chips, state.chips() - state.next_chip)));
    state.chip_sampler.draw(state.transmitter, state.random, counts.data(), counts.size());
  } else {
    state.count_photons(counts);
  }
  state.next_chip += static_cast<std::int64_t>(counts.size());
  state.done = static_cast<double>(state.next_chip) / static_cast<double>(state.chips());
  return true;
}

}  // namespace photonsync

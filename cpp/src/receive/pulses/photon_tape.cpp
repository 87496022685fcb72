#include "receive/pulses/photon_tape.hpp"

#include <cmath>

#include "base/require.hpp"
#include "receive/input/tag_input.hpp"
#include "receive/snapshot/snapshot.hpp"

namespace photonsync::pulses {
namespace {

constexpr std::uint64_t longest_tape = std::uint64_t{1} << 62;

std::uint64_t ticks_after(std::int64_t origin, std::int64_t tag) {
  return static_cast<std::uint64_t>(tag) - static_cast<std::uint64_t>(origin);
}

}  // namespace

PhotonTape::PhotonTape(double steps, bool tagged) : steps_(steps), tagged_(tagged) {
  if (!tagged) memory_.known = 0;
}

void PhotonTape::check(const std::int64_t* tags, std::size_t size) const {
  if (size == 0) return;
  check_tag_order(tags, size, memory_.known);
  require(ticks_after(photons() > 0 ? origin() : tags[0], tags[size - 1]) < longest_tape, "a tag",
          tags[size - 1], "within 2^62 ticks of the first; check the tags, or reset the detector");
}

void PhotonTape::append_tags(const std::int64_t* tags, const std::uint8_t* channels,
                             std::size_t size) {
  if (photons() == 0) memory_.origin = tags[0];
  const auto more = static_cast<std::int64_t>(size);
  std::int64_t* ticks = ticks_.extend(more);
  std::transform(tags, tags + size, ticks, [first = origin()](auto tag) { return tag - first; });
  std::uint8_t* own = channels_.extend(more);
  if (channels) std::copy_n(channels, size, own);
  if (!channels) std::fill_n(own, size, std::uint8_t{0});
  for (std::size_t tag = 0; tag < (channels ? size : 1); ++tag) {
    if (memory_.first_ticks[own[tag]] >= 0) continue;
    memory_.first_ticks[own[tag]] = ticks[tag];
    highest_channel_ = std::max<std::size_t>(highest_channel_, own[tag]);
  }
  memory_.photons += size;
  memory_.known = tags[size - 1];
}

void PhotonTape::advance(std::int64_t tag) {
  check_advance(tag, memory_.known);
  memory_.known = tag;
}

std::int64_t PhotonTape::known() const {
  if (tagged_ && photons() == 0) return 0;
  return static_cast<std::int64_t>(std::min(ticks_after(origin(), memory_.known), longest_tape));
}

std::int64_t PhotonTape::first_from(std::int64_t tick) const {
  const std::int64_t* begin = ticks_.at(ticks_.begin());
  return ticks_.begin() + (std::lower_bound(begin, ticks_.at(ticks_.end()), tick) - begin);
}

std::int64_t PhotonTape::next_from(std::int64_t tick) const {
  const std::int64_t next = first_from(tick);
  return next < ticks_.end() ? ticks_[next] : known();
}

Channels PhotonTape::seen_before(std::int64_t tick) const {
  Channels seen;
  for (std::size_t channel = 0; channel <= highest_channel_; ++channel) {
    if (memory_.first_ticks[channel] >= 0 && memory_.first_ticks[channel] < tick) seen.set(channel);
  }
  return seen;
}

void PhotonTape::read(std::int64_t tick, model::Range wanted, const ChannelMap& map,
                      model::FramePhotons& light) const {
  const auto index_at = [&](double time) { return first_from(tick + std::llround(time * steps_)); };
  const std::int64_t first = index_at(wanted.low);
  const std::int64_t last = index_at(wanted.high + map.longest_delay);
  const double bin = light.bin = 1 / steps_;
  const bool paired = map.kind == ChannelMap::Kind::paired;
  const bool labelled = tagged_ && (paired || map.kind == ChannelMap::Kind::unlisted);
  light.seen = wanted;
  light.boundary = 0;
  light.events.resize(static_cast<std::size_t>(last - first));
  model::Event* const begin = light.events.data();
  model::Event* next = begin;
  for (std::int64_t index = first; index < last; ++index) {
    double time = (static_cast<double>(ticks_[index] - tick) + 0.5) * bin;
    std::size_t channel = labelled ? channels_[index] : 0;
    if (paired) {
      const model::UndelayedTags::Route& route = map.routes[channel];
      if (route.place < 0) continue;
      time -= route.delay;
      channel = static_cast<std::size_t>(route.place);
    }
    if (next > begin && next[-1].time == time && next[-1].channel == channel) {
      next[-1].count += 1;
    } else {
      next->time = time;
      next->count = tagged_ ? 1.0 : counts_[index];
      next->channel = channel;
      next->afterpulses = next->dead_time = 0;
      ++next;
    }
  }
  light.events.resize(static_cast<std::size_t>(next - begin));
  if (map.longest_delay > 0) sort_by_time(light.events);
}

void PhotonTape::forget_before(std::int64_t tick) {
  const std::int64_t first = first_from(tick);
  ticks_.forget_before(first);
  channels_.forget_before(first);
  counts_.forget_before(first);
}

PhotonTape::Memory PhotonTape::recent() const {
  Memory memory = memory_;
  memory.ticks = ticks_.kept();
  memory.channels = channels_.kept();
  memory.counts = counts_.kept();
  return memory;
}

void PhotonTape::restore(const Memory& memory) {
  memory_ = {memory.origin, memory.known, memory.photons, memory.first_ticks, {}, {}, {}};
  const std::vector<std::int64_t>& ticks = memory.ticks;
  require_intact(memory.first_ticks.size() == 256 && std::is_sorted(ticks.begin(), ticks.end()) &&
                 ticks.size() == (tagged_ ? memory.channels.size() : memory.counts.size()) &&
                 (tagged_ || (memory.origin == 0 && memory.known >= 0)) &&
                 (ticks.empty() || (ticks.front() >= 0 && ticks.back() <= known())));
  highest_channel_ = memory.first_ticks.size() - 1;
  ticks_ = Tape<std::int64_t>::holding(0, ticks);
  channels_ = Tape<std::uint8_t>::holding(0, memory.channels);
  counts_ = Tape<std::uint32_t>::holding(0, memory.counts);
}

void sort_by_time(std::vector<model::Event>& events) {
  std::stable_sort(events.begin(), events.end(),
                   [](const model::Event& a, const model::Event& b) { return a.time < b.time; });
}

Link as_if_half_lit(Link link, int slots) {
  link.duty_distortion += link.duty * (1 - 2.0 / slots);
  link.duty *= 2.0 / slots;
  return link;
}

}  // namespace photonsync::pulses

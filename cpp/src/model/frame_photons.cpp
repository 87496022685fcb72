#include "model/frame_photons.hpp"

#include <utility>

#include "base/lowest_bit.hpp"
#include "base/require.hpp"
#include "model/binned_gap.hpp"

namespace photonsync::model {
namespace {

// Counts are one burst if they are so close that lit slots hold this many photons in that time.
constexpr double burst_photons = 0.02;

std::vector<Channel> listed_channels(const Link& link) {
  // Spread this share evenly, so that no detector has a rate of 0.
  constexpr double even_share = 0.01;
  const std::vector<Photodetector> detectors = link.each_detector();
  const double off = steady_rate(link);
  std::vector<Channel> channels;
  for (const Photodetector& each : detectors) {
    const double on_share =
        (each.signal + link.duty * each.background) / (link.signal + link.duty * link.background);
    const double off_share =
        off > 0 ? (each.background + link.extinction * each.signal) / off : on_share;
    const double even = even_share / static_cast<double>(detectors.size());
    channels.push_back({(1 - even_share) * on_share + even, (1 - even_share) * off_share + even,
                        each.dead_time, 1, (1 - even_share) * each.signal / link.signal + even});
  }
  return channels;
}

/// A count comes from a detector with the chance of its share, and then blinds that share.
Channel merged(const std::vector<Channel>& channels) {
  Channel all{1, 1, 0, 0};
  for (const Channel& each : channels) {
    all.blinded += each.on_share * each.on_share;
    all.dead_time += each.on_share * each.on_share * each.dead_time;
  }
  all.dead_time /= all.blinded;
  return all;
}

// Bit i is set if chip i holds photons.
template <typename Count>
std::uint64_t lit_chips(const Count* counts, std::size_t size) {
  std::uint64_t mask = 0;
  if (sizeof(Count) == 1 && size == 64) {
    constexpr std::uint64_t low_bits = 0x7F7F7F7F7F7F7F7F;
    for (int word = 0; word < 8; ++word, counts += 8) {
      const auto at = [&](int chip) { return std::uint64_t{counts[chip]} << 8 * chip; };
      const std::uint64_t bytes = at(0) | at(1) | at(2) | at(3) | at(4) | at(5) | at(6) | at(7);
      // The top bit of each byte that is not 0. The product gathers those eight in the top byte.
      const std::uint64_t tops = (((bytes & low_bits) + low_bits) | bytes) & ~low_bits;
      mask |= tops * 0x0002040810204081 >> 56 << 8 * word;
    }
    return mask;
  }
  for (std::size_t chip = 0; chip < size; ++chip) mask |= std::uint64_t{counts[chip] != 0} << chip;
  return mask;
}

}  // namespace

template <typename Count>
void FramePhotons::read(const Link& link, const CountSpan<Count>& counts, double origin,
                        Range wanted) {
  const auto size = static_cast<double>(counts.size);
  const double first = std::clamp(std::ceil((origin + wanted.low) * counts.chips), 0.0, size);
  const double last = std::clamp(std::floor((origin + wanted.high) * counts.chips), first, size);
  bin = 1 / counts.chips;
  seen = {first * bin - origin, last * bin - origin};
  boundary = seen.low;
  events.clear();
  const auto end = static_cast<std::size_t>(last);
  events.reserve(std::min<std::size_t>(end - static_cast<std::size_t>(first), 1024));
  for (auto begin = static_cast<std::size_t>(first); begin < end; begin += 64) {
    const Count* chips = counts.counts + begin;
    const double middle = static_cast<double>(begin) + 0.5;
    std::uint64_t lit = lit_chips(chips, std::min<std::size_t>(end - begin, 64));
    for (; lit != 0; lit &= lit - 1) {
      const int chip = lowest_bit(lit);
      Event& event = events.emplace_back();  // far faster than copying what was just written
      event.time = (middle + chip) * bin - origin;
      event.count = static_cast<double>(chips[chip]);
    }
  }
  describe_detectors(link, false);
}

template void FramePhotons::read(const Link&, const CountSpan<std::uint8_t>&, double, Range);
template void FramePhotons::read(const Link&, const CountSpan<std::uint16_t>&, double, Range);
template void FramePhotons::read(const Link&, const CountSpan<std::uint32_t>&, double, Range);
template void FramePhotons::read(const Link&, const CountSpan<std::uint64_t>&, double, Range);

void FramePhotons::read(const Link& link, const Light& light, double origin, Range wanted) {
  std::visit([&](const auto& span) { read(link, span, origin, wanted); }, light);
}

void FramePhotons::read(const Link& link, const TagSpan& tags, double origin, Range wanted) {
  const double* end = tags.times + tags.size;
  const double* first = std::lower_bound(tags.times, end, origin + wanted.low);
  const double* last = std::lower_bound(first, end, origin + wanted.high);
  bin = tags.tick;
  seen = {std::max(wanted.low, tags.begin - origin), std::min(wanted.high, tags.end - origin)};
  boundary = first < last ? *first - origin : 0;
  const bool labelled =
      tags.channels != nullptr && (link.detectors.size() > 1 || link.has_memory());
  events.resize(static_cast<std::size_t>(last - first));
  Event* next = events.data();
  const double half_bin = bin / 2;
  for (const double* tag = first; tag < last; ++tag) {
    const double time = *tag - origin + half_bin;
    const std::size_t channel = labelled ? tags.channels[tag - tags.times] : 0;
    if (half_bin > 0 && tag > first && next[-1].time == time && next[-1].channel == channel) {
      next[-1].count += 1;
    } else {
      *next++ = {time, 1, channel};
    }
  }
  events.resize(static_cast<std::size_t>(next - events.data()));
  describe_detectors(link, labelled);
}

Range FramePhotons::whole_bins(Range range) const {
  range = {std::max(range.low, seen.low), std::min(range.high, seen.high)};
  if (bin > 0) {
    constexpr double rounding = 1e-6;
    range = {boundary + bin * std::ceil((range.low - boundary) / bin - rounding),
             boundary + bin * std::floor((range.high - boundary) / bin + rounding)};
  }
  return {range.low, std::max(range.low, range.high)};
}

void FramePhotons::describe_detectors(const Link& link, bool labelled) {
  if (!labelled) {
    channels = {merged(listed_channels(link))};
  } else if (link.detectors.size() > 1) {
    channels = listed_channels(link);
    for (const Event& event : events) {
      require(event.channel < channels.size(), "a tag's channel", event.channel,
              "the place of one of the link's detectors, counted from 0");
    }
  } else {  // The link does not list the detectors, so the frame itself gives their shares.
    const Channel unseen{0, 0, link.each_detector().front().dead_time, 1};
    channels.assign(1, unseen);
    double total = 0;
    for (const Event& event : events) {
      if (event.channel >= channels.size()) channels.resize(event.channel + 1, unseen);
      channels[event.channel].on_share += event.count;
      total += event.count;
    }
    for (Channel& each : channels) {
      each.keyed_share = each.off_share = each.on_share /= std::max(total, 1.0);
    }
  }
  if (link.crosstalk > 0) merge_bursts(link);
  duty = link.duty;
  const double before = std::exchange(longest_dead_time, 0);
  for (const Channel& each : channels) {
    longest_dead_time = std::max(longest_dead_time, each.dead_time);
  }
  if (goes_dead() || before > 0) {
    for (Event& event : events) event.dead_time = channels[event.channel].dead_time;
  }
  primary_share = 1;
  if (link.afterpulse > 0) expect_afterpulses(link);
  dispersion = 1 / primary_share;
}

double FramePhotons::burst_window(const Link& link) const {
  double photons = 1;
  for (const Event& event : events) photons += event.count;
  const double span = events.empty() ? 1 : std::max(events.back().time - events.front().time, 1.0);
  return burst_photons * link.duty * span / (2 * photons);
}

// A count just after another on its detector is weighted by the chance that it is not crosstalk.
void FramePhotons::merge_bursts(const Link& link) {
  const double window = burst_window(link);
  const double photons = burst_photons * std::max(bin / 2 / window, 1.0) * (1 - link.crosstalk);
  const double photon_chance = (1 - link.crosstalk) * photons / (link.crosstalk + photons);
  std::vector<std::size_t> firsts(channels.size(), events.size());
  std::size_t bursts = 0;
  for (const Event event : events) {
    std::size_t& first = firsts[event.channel];
    const double own =
        channels[event.channel].dead_time > std::max(bin, window) ? 0 : photon_chance;
    if (first < bursts && event.time - events[first].time < window) {
      events[first].count += own * event.count;
    } else {
      events[first = bursts++] = {event.time, 1 + own * (event.count - 1), event.channel};
    }
  }
  events.resize(bursts);
}

void FramePhotons::expect_afterpulses(const Link& link) {
  constexpr double exact = 1e-9;  // tags closer than this differ by rounding alone
  for (std::size_t c = 0; c < channels.size(); ++c) {
    if (channels[c].on_share == 0) continue;
    const BinnedGap delay{channels[c].dead_time, link.afterpulse_delay, std::max(bin, exact)};
    const auto decay = [&](double time) {
      return delay.mean > 0 ? std::exp(-time / delay.mean) : 0;
    };
    if (bin > 0)
      primary_share -= channels[c].on_share * link.afterpulse * delay.density(0) * delay.bin;
    // Events before `recent` are in their exponential tails, which add up to `old` at `old_time`.
    auto recent = events.begin();
    double old = 0;
    double old_time = seen.low;
    for (auto event = events.begin(); event != events.end(); ++event) {
      if (event->channel != c) continue;
      old *= decay(std::max(event->time - old_time, 0.0));
      old_time = event->time;
      for (; recent != event && event->time - recent->time >= delay.dead_time + delay.bin;
           ++recent) {
        if (recent->channel == c) old += recent->count * delay.density(event->time - recent->time);
      }
      double rate = old;
      for (auto earlier = recent; earlier != event; ++earlier) {
        const double lag = event->time - earlier->time;
        if (lag < delay.dead_time - delay.bin) break;
        if (earlier->channel == c) rate += earlier->count * delay.density(lag);
      }
      event->afterpulses = link.afterpulse * std::max(rate, 0.0);
    }
  }
}

}  // namespace photonsync::model

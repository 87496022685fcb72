#include "model/trellis/axis.hpp"

#include <algorithm>
#include <cmath>

#include "model/trellis/patterns.hpp"

namespace photonsync::model {

void SlotConditions::reset(std::size_t size, Levels steady) {
  levels.assign(1, steady);
  level.assign(size, 0);
  on_chance.assign(size, 0.5F);
  erased.clear();
}

std::pair<std::size_t, std::size_t> PlacedPhotons::between(Range slots) const {
  const auto first_from = [&](double place) {
    const auto fixed = static_cast<std::int32_t>(place * one);
    return static_cast<std::size_t>(std::lower_bound(places.begin(), places.end(), fixed) -
                                    places.begin());
  };
  return {first_from(slots.low), first_from(slots.high)};
}

void PlacedPhotons::place_in(std::size_t block, const Event* first, const Event* last,
                             std::size_t at) {
  const double earliest = at > 0 ? places[at - 1] : -most_slots * one;
  const double time = blocks[block].time, scale = one / blocks[block].period;
  const double origin = static_cast<double>(block << block_bits) * one;
  std::int32_t* place = places.data() + at;
  float* count = counts.data() + at;
  for (; first < last; ++first) {
    *place++ = static_cast<std::int32_t>(
        limited(origin + (first->time - time) * scale, earliest, most_slots * one));
    *count++ = static_cast<float>(first->count);
  }
}

void PlacedPhotons::place(const FramePhotons& recorded, const Axis& axis) {
  light = &recorded;
  size = axis.size;
  block_bits = axis.block_bits;
  sampled = axis.sampled;
  period = axis.blocks.front().period;
  blocks = axis.blocks;
  const Event* next = recorded.events.data();
  const Event* const end = next + recorded.events.size();
  // Bisection would miss the cache, and the next block's end is seldom far.
  const auto first_from = [&](double time) {
    constexpr std::ptrdiff_t stride = 8;
    const Event* event = next;
    while (end - event > stride && event[stride].time < time) event += stride;
    while (event < end && event->time < time) ++event;
    return event;
  };
  places.resize(recorded.events.size());
  counts.resize(recorded.events.size());
  std::size_t placed = 0;
  for (std::size_t index = 0; index < blocks.size(); ++index) {
    const Axis::Block& block = blocks[index];
    const Event* last = end;
    if (sampled) {
      next = first_from(block.time - block.period / 2);
      last = first_from(block.time + ((1 << block_bits) - 0.5) * block.period);
    } else if (index + 1 < blocks.size()) {
      last = first_from(blocks[index + 1].time);
    }
    place_in(index, next, last, placed);
    placed += static_cast<std::size_t>(last - next);
    next = last;
    const auto slot_at = [&](double time) {
      return limited(static_cast<double>(index << block_bits) + (time - block.time) / block.period,
                     -most_slots, most_slots);
    };
    if (index == 0 || recorded.seen.low >= block.time) seen.low = slot_at(recorded.seen.low);
    if (index == 0 || recorded.seen.high >= block.time) seen.high = slot_at(recorded.seen.high);
  }
  places.resize(placed);
  counts.resize(placed);
}

void SlotCounts::leave_out_cut_bins(const PlacedPhotons& photons, double delay) {
  const FramePhotons& light = *photons.light;
  // As FramePhotons::whole_bins, which is too slow to call for each slot.
  constexpr double rounding = 1e-6, far = 0x1p24;
  const double per_bin = 1 / light.bin;
  const auto bin_boundary = [&](double time, double up) {
    const auto bins = static_cast<std::int64_t>((time - light.boundary) * per_bin + up + far);
    return light.boundary + (static_cast<double>(bins) - far) * light.bin;
  };
  std::size_t event = 0;
  for (std::size_t slot = 0; slot < photons.size; ++slot) {
    const Axis::Block& block = photons.blocks[slot >> photons.block_bits];
    const auto within = static_cast<double>(slot & ((std::size_t{1} << photons.block_bits) - 1));
    const double begin = block.time + (within + delay) * block.period;
    const Range bins{bin_boundary(std::max(begin, light.seen.low), 1 - rounding),
                     bin_boundary(std::min(begin + block.period, light.seen.high), rounding)};
    double sum = 0;
    for (; event < light.events.size() && light.events[event].time < bins.high; ++event) {
      if (light.events[event].time > bins.low) sum += light.events[event].count;
    }
    shared[slot] = static_cast<float>(sum);
    live[slot] *= static_cast<float>(std::max(bins.width(), 0.0) / block.period);
  }
}

void SlotCounts::count(const PlacedPhotons& photons, double delay) {
  const FramePhotons& light = *photons.light;
  const auto size = static_cast<double>(photons.size);
  // The last element gathers all that lies outside the slots.
  const auto index_of = [&](std::int32_t place) {
    const auto slot = static_cast<std::uint32_t>(place >> PlacedPhotons::bits);
    return std::min<std::size_t>(slot, photons.size);
  };
  const auto offset = static_cast<std::int32_t>(delay * PlacedPhotons::one);
  whole.assign(photons.size + 1, 0);
  const double unthinned = 1 / light.kept;
  for (std::size_t event = 0; event < photons.places.size(); ++event) {
    whole[index_of(photons.places[event] - offset)] += static_cast<std::uint64_t>(
        static_cast<std::int64_t>(light.events[event].count * unthinned + 0.25));
  }
  shared.resize(whole.size());
  std::transform(whole.begin(), whole.end(), shared.begin(), [&](std::uint64_t count) {
    return static_cast<float>(static_cast<double>(static_cast<std::int64_t>(count)) * light.kept);
  });

  const auto half_bin = static_cast<std::int32_t>(light.bin / 2 * PlacedPhotons::one);
  constexpr std::int32_t slot = 1 << PlacedPhotons::bits;
  for (std::size_t event = 0; light.bin > widest_bin_left_out && event < photons.places.size();
       ++event) {
    const std::int32_t place = photons.places[event] - offset;
    const std::int32_t into = place & (slot - 1);
    const std::int32_t beyond = half_bin - std::min(into, slot - into);
    if (beyond <= 0) continue;
    const auto moved = static_cast<float>(light.events[event].count * beyond / (2.0 * half_bin));
    shared[index_of(place)] -= moved;
    shared[index_of(into < slot / 2 ? place - slot : place + slot)] += moved;
  }
  whole.pop_back();
  shared.pop_back();

  live.assign(photons.size, 1);
  const auto blind = [&](Range slots, double share) {
    const double end = std::min(slots.high - delay, size);
    for (double from = std::max(slots.low - delay, 0.0); from < end;) {
      const auto index = static_cast<std::int64_t>(from);
      const double to = std::min(static_cast<double>(index + 1), end);
      live[static_cast<std::size_t>(index)] -= static_cast<float>(share * (to - from));
      from = to;
    }
  };
  blind({-PlacedPhotons::most_slots, photons.seen.low}, 1);
  blind({photons.seen.high, PlacedPhotons::most_slots}, 1);
  for (std::size_t event = 0; light.goes_dead() && event < photons.places.size(); ++event) {
    const Event& own = light.events[event];
    const Channel& channel = light.channels[own.channel];
    const double place = photons.places[event] / PlacedPhotons::one;
    const Range dead = light.dead_span(own);
    blind({place + dead.low / photons.period, place + dead.high / photons.period},
          channel.blinded * channel.on_share);
  }
  // If the stated dead time is too long, the live time would be negative.
  for (std::size_t index = 0; index < live.size(); ++index) {
    shared[index] = std::max(shared[index], 0.0F);
    live[index] = std::max(live[index], shared[index] > 0 ? 1e-3F : 0.0F);
  }
  if (light.bin > 1.0 / 64 && light.bin <= widest_bin_left_out) leave_out_cut_bins(photons, delay);
}

}  // namespace photonsync::model

#include "model/trellis/sharp_slots.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace photonsync::model {
namespace {

constexpr std::int32_t half_slot = 1 << (PlacedPhotons::bits - 1);

}  // namespace

void SharpSlots::weigh_slots(const PlacedPhotons& photons, const SlotConditions& slots) {
  std::vector<SlotWeights> of_level;
  of_level.reserve(slots.levels.size());
  for (const Levels all : slots.levels) {
    const Levels own = photons.light->channels[0].of(all);
    of_level.push_back(
        {static_cast<float>(std::log(own.on / own.off)), static_cast<float>(own.off - own.on),
         static_cast<float>(std::log(own.off / std::max(slots.levels[0].off, least_rate))),
         static_cast<float>(slots.levels[0].off - all.off)});
  }
  weights_.resize(photons.size);
  for (std::size_t slot = 0; slot < photons.size; ++slot)
    weights_[slot] = of_level[slots.level[slot]];
  // Only the part of a slot that was recorded is expected to hold photons.
  const auto trim = [&](std::size_t slot) {
    const auto place = static_cast<double>(slot);
    const double seen = std::min(place + 1, photons.seen.high) - std::max(place, photons.seen.low);
    weights_[slot].empty *= static_cast<float>(std::max(seen, 0.0));
    weights_[slot].dark_empty *= static_cast<float>(std::max(seen, 0.0));
    return seen < 1;
  };
  std::size_t first = 0;
  while (first < photons.size && trim(first)) ++first;
  for (std::size_t slot = photons.size; slot > first + 1 && trim(slot - 1);) --slot;
}

void SharpSlots::over_clocks(const PlacedPhotons& photons, const SlotConditions& slots,
                             int cell_bits, float* rows) {
  weigh_slots(photons, slots);
  const auto [first, last] = photons.between({-0.5, static_cast<double>(photons.size) - 0.5});
  const SharpPhotons light{photons.places.data() + first, photons.counts.data() + first,
                           last - first, PlacedPhotons::bits - cell_bits, photons.sampled};
  PHOTONSYNC_KERNEL(sum_sharp_slots)(light, weights_.data(), slots.on_chance.data(), photons.size,
                                     photons.block_bits, rows);
}

void SharpSlots::of_patterns(const PlacedPhotons& photons, const SlotConditions& slots, double blur,
                             float* logs) {
  weigh_slots(photons, slots);
  // The error of a boundary falls off exponentially, as in Patterns, and a bin adds to it.
  const double fall =
      std::hypot(blur / std::sqrt(2.0), photons.light->bin / 4) * PlacedPhotons::one;
  // Further from a boundary, a photon changes the odds of the slot beyond it by under 1%.
  double falls = 0;
  for (const Levels all : slots.levels)
    falls = std::max(falls, 4 + std::log(all.on / std::max(all.off, least_rate)));
  const auto reach = static_cast<std::int32_t>(std::min(falls * fall, half_slot - 1.0));
  std::fill_n(logs, 4 * photons.size, 0.0F);
  const auto [first, last] = photons.between({0, static_cast<double>(photons.size)});
  near_.resize(std::max(near_.size(), last - first + 1));
  std::size_t found = 0;
  for (std::size_t event = first; event < last; ++event) {
    const std::int32_t place = photons.places[event];
    logs[4 * (place >> PlacedPhotons::bits) + 1] += photons.counts[event];
    near_[found] = static_cast<std::uint32_t>(event);
    found += ((place + reach) & (2 * half_slot - 1)) < 2 * reach ? 1 : 0;
  }
  for (std::size_t slot = 0; slot < photons.size; ++slot) {
    float* own = logs + 4 * slot;
    own[3] = own[1] = own[1] * weights_[slot].per_photon + weights_[slot].empty;
  }

  // By how much a photon at each distance is likelier, if its slot is dark and the other lit, and
  // the other way round.
  constexpr std::size_t steps = 48;
  std::vector<std::array<float, 2>> gains(slots.levels.size() * steps, {0, 1});
  for (std::size_t index = 0; index < found; ++index) {
    const std::int32_t place = photons.places[near_[index]];
    const auto boundary = static_cast<std::size_t>((place + half_slot) >> PlacedPhotons::bits);
    if (boundary == 0 || boundary == photons.size) continue;
    const std::int32_t after = place - static_cast<std::int32_t>(boundary << PlacedPhotons::bits);
    const auto step =
        static_cast<std::size_t>(std::abs(after) * static_cast<std::int32_t>(steps) / (reach + 1));
    std::array<float, 2>& gain = gains[slots.level[boundary] * steps + step];
    if (gain[1] > 0) {
      const double other = std::exp(-(static_cast<double>(step) + 0.5) * reach / steps / fall) / 2;
      const double ratio = std::exp(weights_[boundary].per_photon);
      gain = {static_cast<float>(std::log1p(other * (ratio - 1))),
              static_cast<float>(std::log1p(other * (1 / ratio - 1)))};
    }
    float* own = logs + 4 * boundary;
    own[after < 0 ? 1 : 2] += photons.counts[near_[index]] * gain[0];
    own[after < 0 ? 2 : 1] += photons.counts[near_[index]] * gain[1];
  }
}

}  // namespace photonsync::model

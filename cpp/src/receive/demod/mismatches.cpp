#include "receive/demod/mismatches.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/count_law.hpp"
#include "model/flashes.hpp"
#include "receive/tuning.hpp"

namespace photonsync::demod {

int count_mismatches(const model::Slots& known, const std::vector<std::uint32_t>& counts) {
  const model::Flashes flashes = model::Flashes::in(counts, known.ones());
  // The laws of dark and of lit slots, from those that are not suspects.
  const auto laws_without = [&](const auto& is_suspect) {
    std::array<double, 3> all{}, lit{};  // slots, photons and squares
    for (std::size_t slot = 0; slot < counts.size(); ++slot) {
      if (counts[slot] > flashes.limit || is_suspect(slot)) continue;
      const double count = counts[slot], on = known.values()[slot];
      all = {all[0] + 1, all[1] + count, all[2] + count * count};
      lit = {lit[0] + on, lit[1] + on * count, lit[2] + on * count * count};
    }
    const auto law = [](const std::array<double, 3>& own) {
      const double slots = std::max(own[0], 1.0);
      const double mean = (own[1] + 0.5) / slots;
      return std::pair(mean,
                       own[2] / slots - own[1] * own[1] / (slots * slots) - mean + mean / slots);
    };
    return std::array{law({all[0] - lit[0], all[1] - lit[1], all[2] - lit[2]}), law(lit)};
  };
  const auto all = laws_without([](std::size_t) { return false; });
  const double off = all[0].first;
  const double on = all[1].first;
  if (!(on > off)) return 0;
  // A suspect is three quarters of the way to the other level, which smear alone cannot do.
  const double per_photon = std::log(on / off);
  const double low = std::min(off + (on - off) / 4, (on - off - tuning::sure_nats) / per_photon);
  const double high = std::max(on - (on - off) / 4, (on - off + tuning::sure_nats) / per_photon);
  const auto is_suspect = [&](std::size_t slot) {
    return known.values()[slot] != 0 ? counts[slot] < low
                                     : counts[slot] > high && counts[slot] <= flashes.limit;
  };
  if (low <= 0 && *std::max_element(counts.begin(), counts.end()) <= high) return 0;
  std::vector<std::size_t> suspects;
  for (std::size_t slot = 0; slot < counts.size(); ++slot) {
    if (is_suspect(slot)) suspects.push_back(slot);
  }
  if (suspects.empty()) return 0;
  // Fading or flicker widens the distributions, so fewer slots count as wrong.
  const auto rest = laws_without(is_suspect);
  const std::array<model::CountLaw, 2> laws{model::CountLaw(rest[0].first, rest[0].second),
                                            model::CountLaw(rest[1].first, rest[1].second)};
  return static_cast<int>(std::count_if(suspects.begin(), suspects.end(), [&](std::size_t slot) {
    const std::size_t own = known.values()[slot];
    return laws[1 - own].log_chance(counts[slot]) - laws[own].log_chance(counts[slot]) >
           tuning::sure_nats;
  }));
}

}  // namespace photonsync::demod

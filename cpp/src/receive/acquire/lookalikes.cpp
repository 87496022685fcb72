#include "receive/acquire/lookalikes.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace photonsync {
namespace {

// The `wanted` shifts within `reach` at which `bits` are closest to `own`, but not identical.
Lookalike nearest(const SlotOdds::Pattern& own, SlotOdds::Pattern bits, std::int64_t reach,
                  std::size_t wanted) {
  const auto length = static_cast<std::int64_t>(own.size());
  std::vector<std::pair<std::int64_t, std::int64_t>> ranked;  // the distance, and the shift
  for (std::int64_t shift = -reach; shift <= reach; ++shift) {
    const std::int16_t* first = own.data() + std::max<std::int64_t>(shift, 0);
    const std::int16_t* second = bits.data() + std::max<std::int64_t>(-shift, 0);
    std::int32_t differing = 0;
    for (std::int64_t i = 0; i < length - std::abs(shift); ++i) differing += first[i] ^ second[i];
    // Beyond the overlap, half of the symbols differ from random ones.
    const std::int64_t distance = std::int64_t{2} * differing + std::abs(shift);
    if (distance > 0) ranked.emplace_back(distance, shift);
  }
  std::sort(ranked.begin(), ranked.end());
  ranked.resize(std::min(ranked.size(), wanted));
  Lookalike lookalike{std::move(bits), {}};
  for (const auto& each : ranked) lookalike.shifts.push_back(each.second);
  return lookalike;
}

}  // namespace

Lookalikes::Lookalikes(const model::Slots& preamble) : margin(std::min(preamble.length() / 4, 16)) {
  const SlotOdds::Pattern own(preamble.values().begin(), preamble.values().end());
  SlotOdds::Pattern inverted = own;
  for (std::int16_t& bit : inverted) bit = static_cast<std::int16_t>(1 - bit);
  const std::int64_t reach = std::min(preamble.length() / 2, 256);
  shifted = nearest(own, own, margin, 8);
  miswired = {nearest(own, inverted, reach, 4), nearest(own, {own.rbegin(), own.rend()}, reach, 4),
              nearest(own, {inverted.rbegin(), inverted.rend()}, reach, 4)};
}

}  // namespace photonsync

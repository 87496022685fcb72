// Slots that are far brighter than the link allows: a flash, or a recorder's mark for a bad bin.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <vector>

namespace photonsync::model {

/// The most photons in a slot that is no flash, if lit slots hold about `bright`. It leaves room
/// for shot noise and for the level to change.
inline double flash_limit(double bright) { return 1.5 * bright + 4 * std::sqrt(bright) + 4; }

/// In a run of slots, those over `limit` are flashes, and `bright` is what a bright slot holds.
struct Flashes {
  /// For a run with `lit` lit slots, of which under a quarter may be flashes. The order of the
  /// counts has no part in it, so a permutation test stays exact.
  static Flashes in(const std::vector<std::uint32_t>& counts, int lit) {
    std::uint32_t most = 0;
    std::uint64_t sum = 0;
    for (const std::uint32_t count : counts) {
      most = std::max(most, count);
      sum += count;
    }
    const double mean = static_cast<double>(sum) / static_cast<double>(counts.size());
    const double limit = flash_limit(mean);
    if (most <= limit) return {};
    // Where this many are near the top, they are the lit ones.
    const auto rank =
        std::min<std::ptrdiff_t>((lit + 3) / 4, static_cast<std::ptrdiff_t>(counts.size()) - 1);
    const std::uint32_t near = most - most / 3;
    if (std::count_if(counts.begin(), counts.end(), [near](auto each) { return each >= near; }) >
        rank)
      return {};
    std::vector<std::uint32_t> sorted = counts;
    std::nth_element(sorted.begin(), sorted.begin() + rank, sorted.end(), std::greater<>());
    const std::uint32_t bright = sorted[static_cast<std::size_t>(rank)];
    return most > flash_limit(bright)
               ? Flashes{bright, static_cast<std::uint32_t>(flash_limit(bright))}
               : Flashes{};
  }

  bool any() const { return limit < UINT32_MAX; }
  void dim(std::vector<std::uint32_t>& counts) const {
    if (any())
      std::replace_if(
          counts.begin(), counts.end(), [&](auto each) { return each > limit; }, bright);
  }

  std::uint32_t bright = 0;
  std::uint32_t limit = UINT32_MAX;
};

}  // namespace photonsync::model

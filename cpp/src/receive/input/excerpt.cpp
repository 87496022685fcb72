#include "receive/input/excerpt.hpp"

#include <algorithm>
#include <numeric>
#include <type_traits>

#include "receive/input/binning.hpp"

namespace photonsync {

template <typename Count>
void count_slots(const CountSpan<Count>& light, std::int64_t origin, const Ruler& ruler,
                 std::int64_t first, std::int64_t size, std::uint32_t* photons) {
  const auto end = static_cast<std::int64_t>(light.size);
  const auto edge = [&](std::int64_t slot) { return origin + ruler.chip(first + slot); };
  if constexpr (std::is_same_v<Count, std::uint8_t>) {
    if (edge(0) >= 0 && edge(size) <= end) {
      PHOTONSYNC_KERNEL(sum_slots)(light.counts + edge(0), ruler.fraction(first), ruler.step(),
                                   static_cast<std::size_t>(size), photons);
      return;
    }
  }
  const Count* from = light.counts + std::clamp<std::int64_t>(edge(0), 0, end);
  for (std::int64_t slot = 0; slot < size; ++slot) {
    const Count* to = light.counts + std::clamp<std::int64_t>(edge(slot + 1), 0, end);
    photons[slot] = limited(std::accumulate(from, to, std::uint64_t{0}));
    from = to;
  }
}

template <typename Count>
std::vector<std::uint32_t> count_symbols(const CountSpan<Count>& light, double start, double width,
                                         std::int64_t size) {
  const double rounded = start * light.chips + 0.5;
  const double origin = std::floor(rounded);
  const Ruler ruler(width * light.chips, static_cast<std::uint64_t>((rounded - origin) * 0x1p32));
  std::vector<std::uint32_t> photons(static_cast<std::size_t>(size));
  count_slots(light, static_cast<std::int64_t>(origin), ruler, 0, size, photons.data());
  return photons;
}

std::vector<std::uint32_t> count_symbols(const TagSpan& light, double start, double width,
                                         std::int64_t size) {
  std::vector<std::uint32_t> photons(static_cast<std::size_t>(size));
  const double shift = light.tick / 2 - start;
  const double per_symbol = 1 / width;
  const auto first_from = [&](double slot) {
    return std::partition_point(light.times, light.times + light.size,
                                [&](double time) { return (time + shift) * per_symbol < slot; });
  };
  // Store running totals and then take differences, so that no tag waits for another's store.
  const double* const end = first_from(static_cast<double>(size));
  std::uint32_t seen = 0;
  for (const double* tag = first_from(0); tag < end; ++tag)
    photons[static_cast<std::size_t>(static_cast<std::int64_t>((*tag + shift) * per_symbol))] =
        ++seen;
  seen = 0;
  for (std::uint32_t& slot : photons) {
    slot = std::max(slot, seen) - seen;
    seen += slot;
  }
  return photons;
}

template void count_slots(const CountSpan<std::uint8_t>&, std::int64_t, const Ruler&, std::int64_t,
                          std::int64_t, std::uint32_t*);
template void count_slots(const CountSpan<std::uint32_t>&, std::int64_t, const Ruler&, std::int64_t,
                          std::int64_t, std::uint32_t*);
template std::vector<std::uint32_t> count_symbols(const CountSpan<std::uint8_t>&, double, double,
                                                  std::int64_t);
template std::vector<std::uint32_t> count_symbols(const CountSpan<std::uint32_t>&, double, double,
                                                  std::int64_t);

}  // namespace photonsync

// The light around one frame, and photon counts in slots of it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/delays.hpp"
#include "photonsync/timing.hpp"

namespace photonsync {

template <typename Span>
struct Excerpt {
  Span light;
  std::int64_t reference;  ///< the chip or tick at the span's time 0
  double chip_boundary;    ///< the time of one, in symbols
};

/// The memory that an excerpt of tags lies in, until the next is made there.
struct ExcerptRoom {
  std::vector<double> times;
  model::UndelayedTags undelayed;
};

/// Marks at equal steps of chips. Fixed point keeps them exact however far they run.
class Ruler {
 public:
  static constexpr std::uint64_t half = std::uint64_t{1} << 31;

  /// Mark 0 lies `phase` / 2^32 chips after chip 0 begins.
  explicit Ruler(double chips, std::uint64_t phase = 0)
      : step_(static_cast<std::uint64_t>(std::llround(chips * 0x1p32))), phase_(phase) {}

  std::uint64_t step() const { return step_; }
  /// The chip in which a mark falls.
  std::int64_t chip(std::int64_t mark) const {
    const auto index = static_cast<std::uint64_t>(mark);
    const std::uint64_t part = step_ & low;
    return static_cast<std::int64_t>(index * (step_ >> 32) + (index >> 32) * part +
                                     (((index & low) * part + phase_) >> 32));
  }
  /// How far into that chip, in units of 2^-32.
  std::uint64_t fraction(std::int64_t mark) const {
    return (static_cast<std::uint64_t>(mark) * step_ + phase_) & low;
  }

 private:
  static constexpr std::uint64_t low = 0xFFFFFFFF;
  std::uint64_t step_;
  std::uint64_t phase_;
};

inline std::uint32_t limited(std::uint64_t photons) {
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(photons, 0xFFFFFFFF));
}

/// The photons in `size` slots between a ruler's marks, from mark `first`. Chip 0 of the ruler is
/// chip `origin` of the span, outside which it is dark. Tape::overrun chips past it must be
/// readable. A slot holds at most 2^32 - 1.
template <typename Count>
void count_slots(const CountSpan<Count>& light, std::int64_t origin, const Ruler& ruler,
                 std::int64_t first, std::int64_t size, std::uint32_t* photons);

/// The photons in `size` slots of `width` symbols from `start`, to the nearest chip.
template <typename Count>
std::vector<std::uint32_t> count_symbols(const CountSpan<Count>& light, double start, double width,
                                         std::int64_t size);
std::vector<std::uint32_t> count_symbols(const TagSpan& light, double start, double width,
                                         std::int64_t size);

}  // namespace photonsync

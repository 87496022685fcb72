// The hot loops that read counts and time tags.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// Sums `size` slots of counts. Slot i begins at chip (phase + i * width) / 2^32, rounded down.
  /// Reads up to 32 chips past the last slot.
  void sum_slots(const std::uint8_t* counts, std::uint64_t phase, std::uint64_t width,
                 std::size_t size, std::uint32_t* sums);

  bool never_fall(const std::int64_t* tags, std::size_t size);

  /// times[i] = (tags[i] - zero) * scale, for tags that are not before `zero`.
  void scale_tags(const std::int64_t* tags, std::size_t size, std::int64_t zero, double scale,
                  double* times);

  /// Counts each tag in the cell that holds the middle of its tick. A tick is `scale` cells long,
  /// tick `zero` begins `lead` cells after cell 0, and `cells` begins at `first_cell`.
  void bin_tags(const std::int64_t* tags, std::size_t size, std::int64_t zero, double scale,
                double lead, std::int64_t first_cell, std::uint32_t* cells);
)
// clang-format on

}  // namespace photonsync

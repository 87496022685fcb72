// Adding rows of counts, column by column.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

/// So many rows of bytes cannot overflow a 16-bit sum.
constexpr std::size_t most_byte_rows = 256;

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// Sets `sums[i]` to the sum of `rows[r][i]`, for i below `size`.
  void sum_byte_rows(const std::uint8_t* const* rows, std::size_t row_count, std::size_t size,
                     std::uint16_t* sums);
)
// clang-format on

}  // namespace photonsync

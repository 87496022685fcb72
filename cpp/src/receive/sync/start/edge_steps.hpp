// The hot loop of the `correlation` estimator.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// steps[t] = sum of weights[i] * counts[t + offsets[i]], for weights of at most 2 in size. Reads
  /// and writes as if `size` were rounded up to a multiple of 64.
  void weigh_edges(const std::uint8_t* counts, const std::int64_t* offsets,
                   const std::int16_t* weights, std::size_t edges, std::size_t size,
                   std::int64_t* steps);
)
// clang-format on

}  // namespace photonsync

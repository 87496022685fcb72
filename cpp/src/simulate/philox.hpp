// Philox4x32-10 (Salmon and others, 2011), the width of Philox that suits vector units.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

/// A batch is the first 16 blocks: words 0 and 1 of each, and then words 2 and 3 of each.
constexpr std::size_t philox_batch_words = 64;

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  // The counter is a block's number and then the stream.
  void philox_batch(std::uint64_t key, std::uint64_t stream, std::uint32_t* words);
)
// clang-format on

}  // namespace photonsync

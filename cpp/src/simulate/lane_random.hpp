#pragma once

#include <cstdint>

#include "simulate/draw_kernels.hpp"
#include "simulate/philox.hpp"

namespace photonsync {

/// The generators of one trial. Their whole state is drawn, so they need no warming up.
inline LaneRandom lane_random(std::uint64_t seed, std::uint64_t trial) {
  std::uint32_t words[philox_batch_words];
  PHOTONSYNC_KERNEL(philox_batch)(seed, trial, words);
  const auto pair = [&](std::size_t index) {
    return words[2 * index] | static_cast<std::uint64_t>(words[2 * index + 1]) << 32;
  };
  LaneRandom random;
  for (std::size_t lane = 0; lane < LaneRandom::generators; ++lane) {
    random.a[lane] = pair(lane);
    random.b[lane] = pair(LaneRandom::generators + lane);
    random.c[lane] = pair(2 * LaneRandom::generators + lane);
  }
  random.counter = 0;
  return random;
}

}  // namespace photonsync

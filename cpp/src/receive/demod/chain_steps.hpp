// The hot loops of LevelChain. Each gives the same bits on every instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {
namespace demod {

/// A state of the chain is a quantized level (a rung of the ladder) and a Mode.
constexpr std::size_t rungs = 64;
enum Mode : std::uint8_t { random_bits, zeros, ones, unrecorded, modes };
constexpr std::size_t chain_states = rungs * modes;
constexpr std::size_t most_drift_taps = 12;

/// The chances of change from one step to the next.
struct ChainStep {
  float drift[most_drift_taps];  ///< by so many rungs, each way
  std::size_t reach;             ///< the last of those that is used
  float jump_to[rungs];
  float jump;           ///< their sum
  float begins[modes];  ///< from random bits
  float ends[modes];    ///< back to them
};

/// The posterior at one step.
struct ChainMoments {
  float mode[modes];
  float mean, variance, third;  ///< the rung's, about its mean
};

}  // namespace demod

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// The likelihood of each state in each step of `stride` slots, from the logarithms for each
  /// slot's class. A step's greatest is made 1, and the sum of the logarithms taken out is returned.
  double observe_steps(const float* logs, const std::uint32_t* class_of, std::size_t slots,
                       std::size_t stride, float* likelihoods);
  /// The forward algorithm from the belief `first`. It returns the evidence as `chances`, whose
  /// product it is, and keeps each step's belief unless `beliefs` is null.
  void filter_steps(const demod::ChainStep& step, const float* first, const float* likelihoods,
                    std::size_t steps, float* chances, float* beliefs);
  void smooth_steps(const demod::ChainStep& step, const float* likelihoods, const float* beliefs,
                    std::size_t steps, demod::ChainMoments* moments);
)
// clang-format on

}  // namespace photonsync

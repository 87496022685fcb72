// The hot loops of the trellis. Each gives the same bits on every instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {
namespace model {

/// The hypotheses, on the clock or on the levels, that one pass over the photons weighs.
constexpr std::size_t row_size = 16;
/// The most slots in a pattern, for such a pass.
constexpr int most_row_memory = 6;

/// Part of a window's log-likelihood: `weight` times a table's entry.
struct TableTerm {
  std::int32_t entry;  ///< for pattern 0
  float weight;
};

/// The terms of each window in turn.
struct WindowTerms {
  const float* tables;
  const TableTerm* terms;
  const std::uint32_t* ends;  ///< where each window's terms end
  std::size_t windows;
  int memory;
  std::size_t pattern_stride;  ///< from a pattern's entry to the next one's
};

/// In sharp light a slot with n photons has the log-likelihood n × `dark` + `dark_empty`, and if
/// it is lit, n × `per_photon` + `empty` more.
struct SlotWeights {
  float per_photon, empty, dark, dark_empty;
};

/// Photons within half a slot of the boundaries, in order.
struct SharpPhotons {
  const std::int32_t* places;  ///< with 16 bits after the point
  const float* counts;
  std::size_t size;
  int cell_shift;  ///< a row's clocks are 2^this places apart
  bool sampled;    ///< see Axis
};

}  // namespace model

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// The forward algorithm, for the `row_size` hypotheses whose entries lie in a row. Writes a row
  /// of log-likelihoods for each block of 2^`block_bits` windows.
  void sum_over_patterns(const model::WindowTerms& windows, const float* on_chances, int block_bits,
                         float* rows);
  /// The same rows of clocks for independent slots. A block has 64 at most.
  void sum_sharp_slots(const model::SharpPhotons& photons, const model::SlotWeights* weights,
                       const float* on_chances, std::size_t slots, int block_bits, float* rows);
  /// The log-likelihood of each pattern in each window, for a `pattern_stride` of 1.
  void weigh_patterns(const model::WindowTerms& windows, float* logs);
  /// Replaces each value, which is at most 0, by its exponential. It may go 15 past the end.
  void exponentiate(float* values, std::size_t size);
)
// clang-format on

}  // namespace photonsync

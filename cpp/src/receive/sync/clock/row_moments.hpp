// The hot loop of the clock tracker.
#pragma once

#include <cstddef>

#include "base/dispatch.hpp"

namespace photonsync {
namespace tracking {

/// Gaussians over the cells of a row, and the row's moments under each.
struct RowMoments {
  static constexpr std::size_t size = 32;
  float mean[size];       ///< in cells after the first
  float precision[size];  ///< 1 / (2 × variance)
  /// The sums over the cells of value × exp(−precision × d²) × 1, d and d², at a distance d.
  float sums[3][size];
};

}  // namespace tracking

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// The values are exp(`logs` − their maximum), less a floor that is returned. On a `circle` that
  /// is the least of them, and distances go the shorter way round.
  float sum_row_moments(const float* logs, bool circle, tracking::RowMoments& moments);
)
// clang-format on

}  // namespace photonsync

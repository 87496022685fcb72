// The integrand of Contrast::log_tail(), for several points of the circle at once.
#pragma once

#include <cstddef>

#include "base/dispatch.hpp"

namespace photonsync {
namespace theory {

/// The points that one call works out.
constexpr std::size_t contour_block = 8;

/// Mean photon counts under the tilt, by their weight in the contrast.
struct TiltedPhotons {
  double minus_two, minus_one, one, two;
};

/// `count` payload symbols, each of which adds its photons with the chance `on`.
struct TiltedGroup {
  TiltedPhotons photons;
  double on;
  int count;
};

struct Contour {
  TiltedPhotons certain;
  const TiltedGroup* groups;
  std::size_t group_count;
  double shrink;  ///< 1 - exp(-tilt)
  double
      neglected;  ///< a point whose certain photons damp it by more e-folds than this is left out
};

}  // namespace theory

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// The integrand's real part at a block of frequencies from 0 to pi. Returns how many come before
  /// the first that is left out; only those `terms` are set. Every instruction set gives the same bits.
  std::size_t contour_terms(const theory::Contour& contour, const double* frequencies, double* terms);
)
// clang-format on

}  // namespace photonsync

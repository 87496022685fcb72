// The hot loops of clock tracking. A row is a multiple of 16 floats, and every sum is taken in an
// order that does not depend on the instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

namespace payload {
constexpr std::size_t max_row = 128;
/// How far below a row's best a log-likelihood counts. It keeps floats normal, and an outlier from
/// ruling out the truth.
constexpr float row_depth = 25;
constexpr std::size_t event_margin = 96;
}  // namespace payload

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// For each event, the photons from its time until `span` later, and those of earlier events
  /// less than `span` before it. Gives up, and returns false, if a span holds over 64 events. It
  /// reads `event_margin` events on each side, which must be further off than that, and writes up
  /// to as many too many.
  bool count_nearby(const std::int32_t* times, const float* photons, std::size_t size,
                    std::int32_t span, float* ahead, float* behind);

  /// The gain in log-likelihood when `moved` photons pass from a symbol that holds `ahead` to one
  /// that holds `behind`. Both bits are unknown, with the soft bit `empty` - photons * `per_photon`.
  void weigh_crossings(const float* ahead, const float* behind, const float* moved,
                       std::size_t size, float empty, float per_photon, float* gains);

  /// Replaces each of `max_row` cells by the sum of those before it plus its index times
  /// (`rise` - the sum of all) / `max_row`. So the row would end `rise` above its beginning.
  void integrate_row(float* row, float rise);

  /// out = exp(logs - their maximum), which is returned.
  float exponentiate_row(const float* logs, std::size_t size, float* out);
  float dot_rows(const float* one, const float* other, std::size_t size);
  /// out = one * other. Returns the sum of that.
  float multiply_rows(const float* one, const float* other, std::size_t size, float* out);
  /// out = floor + scale * (the row, convolved round its circle with taps[|offset|]).
  void spread_row(const float* row, std::size_t size, const float* taps, std::size_t reach,
                  float scale, float floor, float* out);
  /// The sum of `count` runs of `max_row` / 2 floats, which begin at `starts`.
  void sum_runs(const float* values, const std::int32_t* starts, std::size_t count, float* sum);

  /// For each of `size` turns w, |the sum of terms[k] * w^(count - 1 - k)|^2. Complex numbers come
  /// as real and imaginary parts.
  void periodogram(const float* terms_re, const float* terms_im, std::size_t count,
                   const float* turns_re, const float* turns_im, std::size_t size, float* power);
)
// clang-format on

}  // namespace photonsync

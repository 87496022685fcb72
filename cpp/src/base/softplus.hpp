#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace photonsync {

/// log(1 + exp(x)), to within 1e-5.
inline double softplus(double x) {
  constexpr std::size_t per_unit = 64;
  constexpr std::size_t cells = 12 * per_unit;
  static const std::array<double, cells + 1> table = [] {
    std::array<double, cells + 1> values{};
    for (std::size_t i = 0; i < cells; ++i) {
      values[i] = std::log1p(std::exp(-static_cast<double>(i) / per_unit));
    }
    return values;
  }();
  const double place = std::abs(x) * per_unit;
  if (!(place < cells)) return std::max(x, 0.0);
  const int cell = static_cast<int>(place);
  const double* ends = table.data() + cell;
  return std::max(x, 0.0) + ends[0] + (ends[1] - ends[0]) * (place - cell);
}

/// log(exp(one) + exp(other)), to within 1e-5.
inline double log_sum(double one, double other) { return one + softplus(other - one); }

}  // namespace photonsync

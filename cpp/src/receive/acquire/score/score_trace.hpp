#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "receive/acquire/score/scan.hpp"

namespace photonsync {

/// The highest value in each stretch of an endless stream. The stretches widen as it grows.
struct ScoreTrace {
  static constexpr std::size_t most = 2048;

  std::vector<float> values;
  double step = cells_per_group;

  void add(double cell, float value) {
    while (cell >= step * most) widen();
    const auto index = static_cast<std::size_t>(cell / step);
    if (index >= values.size()) values.resize(index + 1);
    values[index] = std::max(values[index], value);
  }

  void widen() {
    const std::size_t size = (values.size() + 1) / 2;
    values.resize(2 * size);
    for (std::size_t i = 0; i < size; ++i) values[i] = std::max(values[2 * i], values[2 * i + 1]);
    values.resize(size);
    step *= 2;
  }
};

}  // namespace photonsync

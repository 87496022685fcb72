#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "receive/score/scan.hpp"

namespace photonsync {

/// The highest value in each stretch of an endless stream. The stretches widen as it grows.
class ScoreTrace {
 public:
  void add(double cell, float value) {
    while (cell >= step_ * most) widen();
    const auto index = static_cast<std::size_t>(cell / step_);
    if (index >= values_.size()) values_.resize(index + 1);
    values_[index] = std::max(values_[index], value);
  }
  const std::vector<float>& values() const { return values_; }
  double step() const { return step_; }

  template <typename Archive>
  void archive(Archive& archive) {
    archive(values_, step_);
  }

 private:
  static constexpr double most = 2048;

  void widen() {
    const std::size_t size = (values_.size() + 1) / 2;
    values_.resize(2 * size);
    for (std::size_t i = 0; i < size; ++i)
      values_[i] = std::max(values_[2 * i], values_[2 * i + 1]);
    values_.resize(size);
    step_ *= 2;
  }

  std::vector<float> values_;
  double step_ = cells_per_group;
};

}  // namespace photonsync

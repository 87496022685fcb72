// The peak of a log-likelihood of one variable, in as few evaluations as its width allows.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <map>

#include "calibrate/measured.hpp"

namespace photonsync::calibrate {

/// The likeliest value within `limits`, sought first a `step` each side of `guess`. Each evaluation
/// is a pass over every frame, so it stops once the rest of the way is small beside the error.
inline Measured find_peak(const std::function<double(double)>& log_likelihood, double guess,
                          double step, model::Range limits) {
  constexpr double flat = 0.5;      // a difference that means nothing
  constexpr double parabolic = 10;  // how far below its peak the curve is a parabola
  std::map<double, double> known;
  const auto evaluate = [&](double x) {
    x = std::clamp(x, limits.low, limits.high);
    if (known.count(x) == 0) known[x] = log_likelihood(x);
  };
  for (const double side : {0, -1, 1}) evaluate(guess + side * step);
  const auto best = [&] {
    return std::max_element(known.begin(), known.end(),
                            [](auto a, auto b) { return a.second < b.second; });
  };
  for (int round = 0; round < 20 && known.size() > 1; ++round) {
    const auto top = best();
    const double middle = top->first;
    if (top == known.begin() || std::next(top) == known.end()) {
      const auto inner = top == known.begin() ? std::next(top) : std::prev(top);
      const double further =
          std::clamp(middle + 1.2 * (middle - inner->first), limits.low, limits.high);
      if (further == middle && top->second - inner->second < 4 * flat) break;
      evaluate(further == middle ? (2 * middle + inner->first) / 3 : further);
      continue;
    }
    const auto [left, at_left] = *std::prev(top);
    const auto [right, at_right] = *std::next(top);
    const double drop = top->second - std::min(at_left, at_right);
    const double rise = (top->second - at_left) / (middle - left);
    const double curvature =
        2 * (rise - (at_right - top->second) / (right - middle)) / (right - left);
    const double error = 1 / std::sqrt(curvature);
    if (drop < flat) return {middle, error};
    const double vertex = (left + middle) / 2 + rise / curvature;
    if (drop < parabolic) return {vertex, error};
    const double far = (at_left < at_right ? left : right) - middle;
    evaluate(std::abs(vertex - middle) > 2 * error
                 ? vertex
                 : middle + std::copysign(std::min(3 * error, std::abs(far) / 2), far));
  }
  return {best()->first};
}

}  // namespace photonsync::calibrate

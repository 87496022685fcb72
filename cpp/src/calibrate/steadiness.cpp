#include "calibrate/steadiness.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace photonsync::calibrate {

SlotResiduals::SlotResiduals(const FrameSet::Frame& frame, const model::Slots& preamble,
                             double period)
    : residuals_(static_cast<std::size_t>(preamble.length())) {
  for (const model::Event& event : frame.light.events) {
    const double slot = (event.time - frame.start) / period;
    if (slot >= 0 && slot < preamble.length())
      residuals_[static_cast<std::size_t>(slot)] += event.count;
  }
  const auto pattern = [&](int slot) {
    return std::size_t{preamble.on(slot)} + 2 * std::size_t{preamble.on(slot - 1)} +
           4 * std::size_t{preamble.on(slot - 2)};
  };
  std::array<double, 8> sums{}, sizes{};
  for (int slot = 0; slot < preamble.length(); ++slot) {
    double& own = residuals_[static_cast<std::size_t>(slot)];
    own = 2 * std::sqrt(own + 0.375);  // Anscombe's transform
    sums[pattern(slot)] += own;
    sizes[pattern(slot)] += 1;
  }
  for (int slot = 0; slot < preamble.length(); ++slot)
    residuals_[static_cast<std::size_t>(slot)] -= sums[pattern(slot)] / sizes[pattern(slot)];
  // What lies before the preamble may be lit, and spill into it.
  residuals_.front() = 0;
}

bool SlotResiduals::has_flash() const {
  double deviation = 0;
  for (const double each : residuals_)
    deviation += 1.25 * std::abs(each) / static_cast<double>(residuals_.size());
  return *std::max_element(residuals_.begin(), residuals_.end()) >
         clear_deviations * std::max(deviation, 1.0);
}

double SlotResiduals::correlation(std::size_t least_lag) const {
  constexpr std::size_t lags = 8;
  const auto size = static_cast<double>(residuals_.size());
  double variance = 1e-12, sum = 0, pairs = 0;
  for (const double each : residuals_) variance += each * each / size;
  for (std::size_t lag = least_lag; lag < least_lag + lags; ++lag) {
    for (std::size_t slot = lag; slot < residuals_.size(); ++slot, pairs += 1)
      sum += residuals_[slot] * residuals_[slot - lag];
  }
  // Residuals sum to 0, so correct for their slight negative correlation.
  return (sum / variance + pairs / size) / std::sqrt(std::max(pairs, 1.0));
}

}  // namespace photonsync::calibrate

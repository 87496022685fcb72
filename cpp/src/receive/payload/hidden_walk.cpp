#include "receive/payload/hidden_walk.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "receive/payload/kernels.hpp"

namespace photonsync::payload {

std::vector<float> gaussian_taps(double deviation, std::size_t cells) {
  const double variance = deviation * deviation;
  // A sampled Gaussian this narrow would have too small a variance.
  if (variance < 0.4) return {static_cast<float>(1 - variance), static_cast<float>(variance / 2)};
  const std::size_t reach = std::min(static_cast<std::size_t>(4 * deviation), cells / 2 - 1);
  std::vector<float> taps(reach + 1);
  float sum = -1;
  for (std::size_t tap = 0; tap <= reach; ++tap) {
    taps[tap] = static_cast<float>(std::exp(-static_cast<double>(tap * tap) / (2 * variance)));
    sum += 2 * taps[tap];
  }
  for (float& tap : taps) tap /= sum;
  return taps;
}

HiddenWalk::HiddenWalk(std::size_t cells, double jump)
    : cells_(cells), jump_to_cell_(static_cast<float>(jump / static_cast<double>(cells))) {}

void HiddenWalk::resize(std::size_t steps) {
  steps_ = steps;
  log_scale_ = 0;
  filtered_ = -1;
  likelihoods_.resize(std::max(likelihoods_.size(), steps * cells_));
  beliefs_.resize(likelihoods_.size() + cells_);
}

void HiddenWalk::observe(std::size_t step, const float* logs) {
  log_scale_ += PHOTONSYNC_KERNEL(exponentiate_row)(logs, cells_, &likelihoods_[step * cells_]);
}

double HiddenWalk::evidence(double deviation) {
  const auto multiply = PHOTONSYNC_KERNEL(multiply_rows);
  const auto spread = PHOTONSYNC_KERNEL(spread_row);
  taps_ = gaussian_taps(deviation, cells_);
  filtered_ = deviation;
  std::fill_n(beliefs_.begin(), cells_, 1 / static_cast<float>(cells_));
  std::array<float, max_row> seen;
  double logs = log_scale_;
  double product = 1;
  for (std::size_t step = 0; step < steps_; ++step) {
    float* belief = &beliefs_[step * cells_];
    const float chance = multiply(belief, &likelihoods_[step * cells_], cells_, seen.data());
    spread(seen.data(), cells_, taps_.data(), taps_.size() - 1, 1 / chance, jump_to_cell_,
           belief + cells_);
    if (product *= chance; product < 1e-250) {
      logs += std::log(product);
      product = 1;
    }
  }
  return logs + std::log(product);
}

double HiddenWalk::smooth(double deviation) {
  if (deviation != filtered_) evidence(deviation);
  filtered_ = -1;
  const auto multiply = PHOTONSYNC_KERNEL(multiply_rows);
  const auto spread = PHOTONSYNC_KERNEL(spread_row);
  std::array<float, max_row> later;  // the chance of the later steps, given this one's cell
  std::array<float, max_row> onward;
  later.fill(1);
  double jumps = 0;
  for (std::size_t step = steps_; step-- > 0;) {
    float* belief = &beliefs_[step * cells_];
    const float any = multiply(later.data(), &likelihoods_[step * cells_], cells_, onward.data());
    for (std::size_t cell = 0; cell < cells_; ++cell) onward[cell] *= 1 / any;
    const float scale = 1 / multiply(belief, onward.data(), cells_, belief);
    for (std::size_t cell = 0; cell < cells_; ++cell) belief[cell] *= scale;
    if (step > 0) jumps += jump_to_cell_ * scale;
    spread(onward.data(), cells_, taps_.data(), taps_.size() - 1, 1, jump_to_cell_, later.data());
  }
  return jumps;
}

}  // namespace photonsync::payload

#include "channel/poisson_table.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync {
namespace {

std::vector<double> poisson_weights(double mean, std::uint64_t lowest) {
  std::size_t size = 1;
  while (static_cast<double>(size) < PoissonTable::entries(mean)) size *= 2;
  std::vector<double> weights(size, 1.0);
  for (std::size_t column = 1; column < size; ++column) {
    weights[column] = weights[column - 1] * mean / static_cast<double>(lowest + column);
  }
  return weights;
}

}  // namespace

double PoissonTable::entries(double mean) { return 20 * std::sqrt(mean) + 20; }

PoissonTable::PoissonTable(double mean)
    : mean_(mean),
      lowest_(static_cast<std::uint64_t>(std::max(0.0, mean - 10 * std::sqrt(mean)))),
      excess_(poisson_weights(mean, lowest_)) {}

}  // namespace photonsync

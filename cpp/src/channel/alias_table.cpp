#include "channel/alias_table.hpp"

#include <numeric>

namespace photonsync {

AliasTable::AliasTable(std::vector<double> weights) {
  std::size_t size = 1;
  while (size < weights.size()) size *= 2;
  weights.resize(size);
  const double scale =
      static_cast<double>(size) / std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<std::size_t> light;
  std::vector<std::size_t> heavy;
  for (std::size_t column = 0; column < size; ++column) {
    weights[column] *= scale;
    (weights[column] < 1 ? light : heavy).push_back(column);
    entries_.push_back({0, column});
  }
  while (!light.empty() && !heavy.empty()) {
    const std::size_t column = light.back();
    const std::size_t donor = heavy.back();
    light.pop_back();
    entries_[column] = {static_cast<std::uint64_t>(weights[column] * 0x1p64), donor};
    weights[donor] = (weights[donor] + weights[column]) - 1;
    if (weights[donor] < 1) {
      heavy.pop_back();
      light.push_back(donor);
    }
  }
}

}  // namespace photonsync

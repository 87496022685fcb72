#include "receive/acquire/scintillation.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync {
namespace {

// Symbols over which the level is taken to be about steady. Fewer would not hold both levels.
constexpr std::int64_t steady_symbols = 8;
// The gain is kept above this, or a burst of idle could pass for a preamble whose ends have faded.
constexpr double deepest_fade = 0.1;
// A gain is drawn towards 1 as if by this many photons: a prior with a deviation of a half.
constexpr double prior_photons = 4;

}  // namespace

bool scintillates(const KeyedCounts& window, const model::Levels& levels) {
  const std::int64_t stretches = window.size / steady_symbols;
  double chi_square = 0;
  for (std::int64_t stretch = 0; stretch < stretches; ++stretch) {
    std::uint32_t photons = 0;
    int ones = 0;
    for (std::int64_t symbol = 0; symbol < steady_symbols; ++symbol) {
      photons += window.counts[stretch * steady_symbols + symbol];
      ones += window.bits[stretch * steady_symbols + symbol];
    }
    const double mean = steady_symbols * levels.off + ones * (levels.on - levels.off);
    chi_square += (photons - mean) * (photons - mean) / std::max(mean, 1.0);
  }
  const auto freedom = static_cast<double>(stretches - 1);
  return freedom > 0 && chi_square > freedom + 3 * std::sqrt(2 * freedom);
}

void follow_levels(const KeyedCounts& window, const model::Levels& levels, bool background_too,
                   std::vector<model::Levels>& local) {
  const double contrast = levels.on - levels.off;
  const double steady = background_too ? 0 : levels.off;
  // In bright light, this keeps the gain steady through a run of off symbols.
  const double prior = prior_photons + contrast / 4;
  // The weights fall in a triangle, so the second difference of a weighted sum has three terms.
  struct Triangle {
    std::int64_t sum = 0;
    std::int64_t slope = 0;
  };
  Triangle photons;
  Triangle ones;
  Triangle symbols;
  for (std::int64_t symbol = 1 - steady_symbols; symbol < window.size; ++symbol) {
    const auto advance = [&](Triangle& triangle, const auto& value) {
      const auto at = [&](std::int64_t i) { return i >= 0 && i < window.size ? value(i) : 0; };
      triangle.slope +=
          at(symbol - 1 + steady_symbols) - 2 * at(symbol - 1) + at(symbol - 1 - steady_symbols);
      triangle.sum += triangle.slope;
    };
    advance(photons, [&](std::int64_t i) { return std::int64_t{window.counts[i]}; });
    advance(ones, [&](std::int64_t i) { return std::int64_t{window.bits[i]}; });
    advance(symbols, [](std::int64_t) { return std::int64_t{1}; });
    if (symbol < 0) continue;
    const auto mean = [](Triangle of) { return static_cast<double>(of.sum) / steady_symbols; };
    const double seen = mean(photons) - mean(symbols) * steady;
    const double expected = mean(ones) * contrast + mean(symbols) * (levels.off - steady);
    const double gain = std::max((seen + prior) / (expected + prior), deepest_fade);
    local.push_back({steady + gain * (levels.on - steady), steady + gain * (levels.off - steady)});
  }
}

}  // namespace photonsync

#include "theory/rivals.hpp"

#include <algorithm>
#include <stdexcept>

namespace photonsync::theory {
namespace {

constexpr double most_operations = 2e12;

// Looks on ever finer grids, because there may be 100,000 lags to a symbol.
std::int64_t find_peak(ShapedExposure& light, std::int64_t reach, const Progress& progress) {
  std::int64_t peak = 0;
  for (std::int64_t radius = reach; radius > 0;) {
    const std::int64_t spacing = radius / 16 + 1;
    const std::int64_t centre = peak;
    double highest = 0;
    for (std::int64_t lag = centre - radius; lag <= centre + radius; lag += spacing) {
      if (std::abs(lag) > reach) continue;
      report(progress, 0, 0);
      const Cumulants gain = light.split(lag, centre, 0).contrast().cumulants(0);
      if (gain.mean <= highest + 1e-12 * gain.variance) continue;
      highest = gain.mean;
      peak = lag;
    }
    radius = spacing - 1;
  }
  return peak;
}

}  // namespace

Rivals::Rivals(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
               const Progress& progress)
    : chips_(link.chips), window_(window_in_chips(preamble, link, options)) {
  if (!rectangular(link)) {
    ShapedExposure light(preamble, link, window_);
    if (16 * light.cost() * static_cast<double>(window_) / link.chips > most_operations) {
      throw std::invalid_argument(
          "exact slip figures for a preamble this long on a link this smeared would take hours; "
          "give a narrower window, or use simulate");
    }
    peak_ = find_peak(light, std::min(window_, (chips_ - 1) / 2), progress);
  }
  exposure_ = make_exposure(preamble, link, peak_, window_);
}

std::array<std::vector<std::int64_t>, 2> Rivals::landmarks(const HalfChip& half,
                                                           int per_symbol) const {
  const auto between = [&](std::int64_t first, std::int64_t last) {
    std::vector<std::int64_t> lags;
    if (first > last) return lags;
    lags.push_back(first);
    for (std::int64_t symbol = first / chips_ - 2; lags.back() < last; ++symbol) {
      for (int part = 0; part < per_symbol; ++part) {
        const std::int64_t lag = peak_ + symbol * chips_ + part * chips_ / per_symbol;
        if (std::min(lag, last) > lags.back()) lags.push_back(std::min(lag, last));
      }
    }
    return lags;
  };
  return {between(-window_, half.first_near - 1), between(half.last_near + 1, window_)};
}

}  // namespace photonsync::theory

#include "search/judge.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "theory/exposure.hpp"

namespace photonsync::search {

constexpr AnalysisOptions any_link{Ties::middle, std::nullopt, true};

Family family_of(const Bits& bits) { return {bits.front(), bits.back(), Preamble(bits).edges()}; }

Judge::Judge(Link link, double max_slip, double slack, Progress tick)
    : link_(std::move(link)),
      rectangular_(theory::rectangular(model::poisson_stand_in(link_))),
      max_slip_(max_slip),
      slack_(slack),
      tick_(std::move(tick)),
      best_bound_(std::numeric_limits<double>::infinity()) {}

double Judge::mse(const Bits& bits) {
  double& known = rectangular_ ? family_mses_[family_of(bits)] : mses_[bits];
  if (known == 0) known = timing_error(Preamble(bits), link_, any_link, tick_).mse;
  return known;
}

double Judge::enter(const Bits& bits) {
  const auto [entry, is_new] = bounds_.emplace(bits, 0);
  double& bound = entry->second;
  if (!is_new) return bound;
  Link link = link_;
  for (const Surround surround : {Surround::dark, Surround::payload}) {
    link.surround = surround;
    const auto parts = theory::slip_parts(Preamble(bits), link, any_link, tick_);
    const theory::SlipPart* largest = &parts.front();
    double sum = 0;
    for (const theory::SlipPart& part : parts) {
      sum += part.risk.bound;
      if (part.risk.bound > largest->risk.bound) largest = &part;
    }
    if (sum >= bound) deciding_fade_ = *largest;
    bound = std::max(bound, sum);
    if (!thorough_ && bound > 1e3 * max_slip_) break;
    if (satisfied() && bound > max_slip_ && !rectangular_) break;
  }
  if (beats_best(bits, bound)) {
    best_ = bits;
    best_bound_ = bound;
  }
  return bound;
}

void Judge::offer(const Bits& bits) {
  if (!satisfied() || mse(bits) * (1 - slack_ - 1e-9) <= mse(best_)) enter(bits);
}

void Judge::be_thorough() {
  thorough_ = true;
  if (best_.empty() || satisfied()) return;
  bounds_.clear();
  best_bound_ = std::numeric_limits<double>::infinity();
  enter(Bits(best_));
}

bool Judge::beats_best(const Bits& bits, double bound) {
  if (bound > max_slip_ || !satisfied()) return bound < best_bound_;
  const double gain = 1 - mse(bits) / mse(best_);
  const int more_edges = Preamble(bits).edges() - Preamble(best_).edges();
  if (std::abs(gain) < slack_ && more_edges != 0) return more_edges > 0;
  // Mirror images have the same MSE but for rounding.
  return std::abs(gain) < 1e-9 ? bound < best_bound_ : gain > 0;
}

}  // namespace photonsync::search

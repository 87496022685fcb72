#include "model/preamble/levels.hpp"

#include <algorithm>
#include <cmath>

#include "model/preamble/start_scan.hpp"

namespace photonsync::model {
namespace {

/// The log-posterior near a pair of levels, against relative changes in them.
struct Expansion {
  double value = 0;
  double prior = 0;
  Levels photons;                             ///< those credited to each level
  Levels expected;                            ///< the slope is `photons` less these
  double on_on = 0, on_off = 0, off_off = 0;  ///< minus the second derivatives

  double determinant() const { return std::max(on_on * off_off - on_off * on_off, prior * prior); }
  /// The relative change in the levels that takes away a slope.
  Levels solve(Levels slope) const {
    return {(off_off * slope.on - on_off * slope.off) / determinant(),
            (on_on * slope.off - on_off * slope.on) / determinant()};
  }
};

Expansion expand(const LevelModel& model, Levels levels) {
  double logs = 0;
  double product = 1;  // single photons share a logarithm
  LevelSums sums;
  if (!model.lit.empty()) {
    sums = PHOTONSYNC_KERNEL(sum_level_shares)(model.lit.data(), model.others.data(),
                                               model.lit.size(), static_cast<float>(levels.on),
                                               static_cast<float>(levels.off));
  }
  auto [on_sum, off_sum, on_on, on_off, off_off] = sums;
  for (const Term& term : model.terms) {
    const double rate = term.rate(levels);
    const double inverse = 1 / rate;
    const double on = term.on * levels.on * inverse;
    const double off = term.off * levels.off * inverse;
    on_sum += term.count * on;
    off_sum += term.count * off;
    on_on += term.count * on * on;
    on_off += term.count * on * off;
    off_off += term.count * off * off;
    if (term.count != 1) {
      logs += term.count * std::log(rate);
    } else if (product *= rate; product > 1e200 || product < 1e-200) {
      logs += std::log(product);
      product = 1;
    }
  }
  const double scale = model.count_scale;
  const double prior_count = model.prior_count();
  const double prior_time = prior_count / model.typical_rate;
  Expansion at;
  at.prior = prior_count;
  at.photons = {scale * on_sum + prior_count, scale * off_sum + prior_count};
  at.expected = {levels.on * (model.exposure.on + prior_time),
                 levels.off * (model.exposure.off + prior_time)};
  at.value = scale * (logs + std::log(product)) + prior_count * std::log(levels.on * levels.off) -
             at.expected.on - at.expected.off;
  at.on_on = scale * on_on + prior_count;
  at.on_off = scale * on_off;
  at.off_off = scale * off_off + prior_count;
  return at;
}

/// From the log-posterior at its peak.
double result(const LevelModel& model, double peak, Levels levels, const Expansion& near) {
  if (!model.fitted) return peak - std::log(near.determinant()) / 2;
  return peak - model.prior_count() * (std::log(levels.on * levels.off) -
                                       (levels.on + levels.off) / model.typical_rate);
}

/// The best that equal levels can do.
double flat_marginal(const LevelModel& model, Levels& levels, Expansion at) {
  double rate = 0;
  for (int step = 0; step < 20; ++step) {
    const double time = at.expected.on / levels.on + at.expected.off / levels.off;
    const double next = (at.photons.on + at.photons.off) / time;
    if (std::abs(next - rate) < 1e-4 * next) break;
    rate = next;
    levels = {rate, rate};
    at = expand(model, levels);
  }
  return result(model, at.value, levels, at);
}

}  // namespace

double LevelModel::marginal(Levels& levels) const {
  for (int step = 0;; ++step) {
    const Expansion at = expand(*this, levels);
    const Levels slope{at.photons.on - at.expected.on, at.photons.off - at.expected.off};
    const Levels newton = at.solve(slope);
    const double gain = (newton.on * slope.on + newton.off * slope.off) / 2;
    const double change = std::max(std::abs(newton.on), std::abs(newton.off));
    if (step == 0 && change > 0.5) {  // From far away an EM step does better than Newton's.
      levels = {levels.on * at.photons.on / at.expected.on,
                levels.off * at.photons.off / at.expected.off};
      continue;
    }
    const Levels from = levels;
    const double damping = 0.8 / std::max({0.8, -newton.on, -newton.off});
    levels = {from.on * (1 + damping * newton.on), from.off * (1 + damping * newton.off)};
    if ((gain + 1) * change > 0.05 && step < 60) continue;
    if (levels.on < levels.off) return flat_marginal(*this, levels = from, at);
    return result(*this, at.value + gain, levels, at);
  }
}

Levels LevelModel::unbiased(Levels levels) const {
  const double prior_count = this->prior_count();
  // Newton's step takes away the prior's pull. An EM step then makes no photons give a rate of 0.
  const Expansion at = expand(*this, levels);
  const Levels pull{prior_count * (1 - levels.on / typical_rate),
                    prior_count * (1 - levels.off / typical_rate)};
  const Levels change = at.solve(pull);
  const Levels photons = expand(*this, {levels.on * std::max(1 - change.on, 1e-3),
                                        levels.off * std::max(1 - change.off, 1e-3)})
                             .photons;
  const auto rate = [&](double count, double time, double otherwise) {
    return time > 1e-3 * prior_count / otherwise ? (count - prior_count) / time : otherwise;
  };
  return {rate(photons.on, exposure.on, levels.on), rate(photons.off, exposure.off, levels.off)};
}

}  // namespace photonsync::model

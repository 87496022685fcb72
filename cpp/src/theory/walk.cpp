#include "theory/walk.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "theory/lattice_law.hpp"
#include "theory/offsets.hpp"

namespace photonsync::theory {
namespace {

constexpr double finest_deviation = 16;  // lattice points that a step's deviation must span
constexpr double most_walk_operations = 2e12;

struct Plan {
  std::int64_t stride = 1;  // the spacing of the lattice of heights
  std::size_t pool = 1;     // the spacing of the first maxima whose ties are followed
};

Plan make_plan(const std::vector<Photons>& steps, Ties ties) {
  double least = variance_of(steps.front());
  double total = 0;
  for (const Photons& step : steps) {
    least = std::min(least, variance_of(step));
    total += variance_of(step);
  }
  const double stride = std::max(1.0, std::floor(std::sqrt(least) / finest_deviation));
  const auto count = static_cast<double>(steps.size());
  const auto width = [&](double variance) { return 16 * std::sqrt(variance) / stride + 10; };
  const double one_pass = count * width(total) * width(total / count);
  const double followed = std::min(count, std::max(16.0, 2e9 / one_pass));
  if (one_pass * (2 + (ties == Ties::middle ? followed : 0)) > most_walk_operations) {
    throw std::invalid_argument(
        "the peak may lie on any of " + std::to_string(steps.size() + 1) +
        " chips, too many for exact figures in light this bright; use a tenth of the chips, which "
        "would still be far finer than the timing error, or use simulate");
  }
  return {static_cast<std::int64_t>(stride), static_cast<std::size_t>(std::ceil(count / followed))};
}

class Walk {
 public:
  Walk(const std::vector<Photons>& steps, const Plan& plan, std::size_t widest_tie,
       const std::function<void()>& tick)
      : end_(steps.size()), pool_(plan.pool), widest_tie_(widest_tie), tick_(tick) {
    for (std::size_t point = 0; point < end_; ++point) {
      if (point == 0 || steps[point] != steps[point - 1]) {
        tick_();
        rises_.push_back(LatticeLaw::of(steps[point], plan.stride));
        falls_.push_back(rises_.back().negated());
      }
      law_of_step_.push_back(rises_.size() - 1);
    }
    look_back();
    look_ahead();
  }

  PeakLaw first() const { return both(above_earlier_, matches_later_); }
  PeakLaw last() const { return both(matches_earlier_, above_later_); }

  // Each pool gathers first maxima by triangular weights, which keeps their mean, and so the mean
  // product of the first and last maximum, exact.
  PeakLaw middle() const {
    PeakLaw law{std::vector<double>(2 * end_ + pool_), 0};
    for (std::size_t centre = 0; centre < end_ + pool_; centre += pool_) add_pool(centre, law);
    for (std::size_t point = 0; point <= end_; ++point) {
      const auto past = static_cast<double>(point % pool_);
      law.excess_square += above_earlier_[point] * matches_later_[point] * past *
                           (static_cast<double>(pool_) - past) / 4;
    }
    return law;
  }

 private:
  const LatticeLaw& rise(std::size_t point) const { return rises_[law_of_step_[point]]; }
  const LatticeLaw& fall(std::size_t point) const { return falls_[law_of_step_[point]]; }

  void look_back() {
    above_earlier_ = matches_earlier_ = {1};
    LatticeLaw depth = LatticeLaw::certainly(0);  // below the highest point so far
    for (std::size_t point = 0; point < end_; ++point) {
      tick_();
      depth = depth.plus(fall(point));
      above_earlier_.push_back(depth.below(0));
      depth.raise_to(0);
      matches_earlier_.push_back(depth.at(0));
    }
  }

  void look_ahead() {
    above_later_.assign(end_ + 1, 1);
    matches_later_.assign(end_ + 1, 1);
    highest_climb_.assign(end_ + 1, 0);
    LatticeLaw climb = LatticeLaw::certainly(0);  // to the highest point still to come
    for (std::size_t point = end_; point-- > 0;) {
      tick_();
      climb = climb.plus(rise(point));
      above_later_[point] = climb.below(0);
      climb.raise_to(0);
      matches_later_[point] = climb.at(0);
      highest_climb_[point] = climb.highest();
      if (point >= widest_tie_ && (point - widest_tie_) % pool_ == 0) climb_from_[point] = climb;
    }
  }

  PeakLaw both(const std::vector<double>& earlier, const std::vector<double>& later) const {
    PeakLaw law{std::vector<double>(2 * end_ + 1), 0};
    for (std::size_t point = 0; point <= end_; ++point) {
      law.by_half_point[2 * point] = earlier[point] * later[point];
    }
    return law;
  }

  void add_pool(std::size_t centre, PeakLaw& law) const {
    const std::size_t begin = centre < pool_ ? 0 : centre - pool_ + 1;
    const std::size_t cutoff = std::min(centre + widest_tie_, end_);
    std::vector<double> returns;  // the chance of being level with the first maximum, none higher
    LatticeLaw depth;
    for (std::size_t point = begin; point <= cutoff; ++point) {
      tick_();
      const double distance = std::abs(static_cast<double>(point) - static_cast<double>(centre));
      const double share = 1 - distance / static_cast<double>(pool_);
      if (share > 0 && above_earlier_[point] * matches_later_[point] > 1e-15) {
        depth.add(0, share * above_earlier_[point]);
      }
      if (depth.empty() && point >= centre + pool_) break;
      returns.push_back(depth.at(0));
      if (point == cutoff) break;
      depth = depth.plus(fall(point));
      depth.keep(0, highest_climb_[point + 1]);
    }
    const bool cut_short = cutoff < end_ && begin + returns.size() > cutoff;
    const std::vector<double> own = cut_short ? last_until(cutoff, begin) : std::vector<double>{};
    const std::vector<double>& is_last = cut_short ? own : above_later_;
    for (std::size_t point = begin; point < begin + returns.size(); ++point) {
      law.by_half_point[centre + point] += returns[point - begin] * is_last[point];
    }
  }

  // For points from `begin` on: the chance that later ones are lower up to `cutoff`, and no higher
  // after it. Heights are whole, so lifting those up to the cutoff by 1 turns "lower" into "no
  // higher".
  std::vector<double> last_until(std::size_t cutoff, std::size_t begin) const {
    std::vector<double> chances(cutoff + 1);
    LatticeLaw climb = climb_from_.at(cutoff);
    chances[cutoff] = climb.at(0);
    for (std::size_t point = cutoff; point-- > begin;) {
      tick_();
      climb.raise_to(1);
      climb = climb.plus(rise(point));
      chances[point] = climb.below(1);
    }
    return chances;
  }

  std::size_t end_;
  std::size_t pool_;
  std::size_t widest_tie_;
  const std::function<void()>& tick_;
  std::vector<LatticeLaw> rises_;
  std::vector<LatticeLaw> falls_;
  std::vector<std::size_t> law_of_step_;
  // For each point, the chance that it is above, or at least matches, all on one side of it.
  std::vector<double> above_earlier_;
  std::vector<double> matches_earlier_;
  std::vector<double> above_later_;
  std::vector<double> matches_later_;
  std::vector<std::int64_t> highest_climb_;
  std::map<std::size_t, LatticeLaw> climb_from_;
};

}  // namespace

std::pair<std::size_t, std::size_t> plausible_points(const std::vector<Photons>& steps) {
  constexpr double negligible = -24;  // the log of a chance
  std::size_t peak = 0;
  double depth = 0;
  for (std::size_t point = 0; point < steps.size(); ++point) {
    depth = std::max(0.0, depth - mean_of(steps[point]));
    if (depth == 0) peak = point + 1;
  }
  const auto reach = [&](std::size_t available, bool forwards) {
    Contrast gain;
    std::size_t farthest = 0;
    double tilt = 0;
    for (std::size_t distance = 1; distance <= available; ++distance) {
      const Photons& step = steps[forwards ? peak + distance - 1 : peak - distance];
      for (std::size_t w = 0; w < step.size(); ++w) gain.certain[w] += step[forwards ? w : 4 - w];
      // Every tilt gives a bound, and the last saddle's rules out most points.
      if (gain.cumulants(tilt).value <= negligible) continue;
      const Cumulants saddle = gain.saddle();
      tilt = saddle.tilt;
      if (saddle.value > negligible) farthest = distance;
    }
    return farthest;
  };
  return {peak - reach(peak, false), peak + reach(steps.size() - peak, true)};
}

PeakLaw peak_law(const std::vector<Photons>& steps, Ties ties, std::size_t widest_tie,
                 const std::function<void()>& tick) {
  if (steps.empty()) return {{1}, 0};
  const Plan plan = make_plan(steps, ties);
  const Walk walk(steps, plan, widest_tie, tick);
  PeakLaw by_rule = ties == Ties::first ? walk.first() : walk.middle();
  if (plan.stride == 1) return by_rule;
  // Only one in `stride` of a coarse lattice's ties is real. The rest fall either way.
  const double real = 1 / static_cast<double>(plan.stride);
  PeakLaw law{{}, real * by_rule.excess_square};
  add_scaled(law.by_half_point, by_rule.by_half_point, real);
  add_scaled(law.by_half_point, walk.first().by_half_point, (1 - real) / 2);
  add_scaled(law.by_half_point, walk.last().by_half_point, (1 - real) / 2);
  return law;
}

}  // namespace photonsync::theory

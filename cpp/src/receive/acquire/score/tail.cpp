#include "receive/acquire/score/tail.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <numeric>

#include "base/log_gamma.hpp"

namespace photonsync {
namespace {

// The saddlepoint is within about a fifth of the true chance once this many symbols are free and
// the sum is this many steps from its greatest. Nearer the extreme, the orderings are counted.
constexpr double least_freedom = 5;
constexpr std::int64_t least_deficit = 6;
// In bright light the counting rounds the counts, always towards a larger chance, so that the
// deficit is at most this many steps.
constexpr std::int64_t most_steps = 255;
constexpr double most_work = 4e6;  // additions: a few milliseconds

double log_normal_tail(double z) {
  if (z < 30) return std::log(std::erfc(z / std::sqrt(2.0)) / 2);
  return -z * z / 2 - std::log(z) - log_root_two_pi + std::log1p(-1 / (z * z));
}

}  // namespace

double log_choose(int from, int chosen) {
  return log_gamma(from + 1) - log_gamma(chosen + 1) - log_gamma(from - chosen + 1);
}

double normal_deviate(double log_chance) {
  if (log_chance >= std::log(0.5)) return 0;
  double z = std::sqrt(-2 * log_chance);
  for (int step = 0; step < 6; ++step) {  // Newton's method, from above on a concave curve
    const double log_tail = log_normal_tail(z);
    z += (log_tail - log_chance) * std::exp(log_tail + z * z / 2 + log_root_two_pi);
  }
  return z;
}

double PermutationTail::deviate(const std::vector<std::uint32_t>& counts, int chosen,
                                std::uint64_t sum, double needed) {
  size_ = static_cast<int>(counts.size());
  chosen_ = chosen;
  const auto total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  if (sum * counts.size() <= total * static_cast<std::uint64_t>(chosen)) return 0;

  const std::int64_t deficit = group(counts, sum);
  std::int64_t greatest = 0;
  for (const Group& each : groups_) greatest += std::max<std::int64_t>(each.excess, 0) * each.size;
  // Half a step is the correction for continuity.
  const auto smooth = saddlepoint(static_cast<double>(greatest - deficit) - 0.5);
  if (smooth) {
    const bool safe = smooth->freedom >= least_freedom && deficit >= least_deficit;
    if (safe || smooth->deviate < needed - 0.5) return smooth->deviate;
  }
  if (const auto counted = counted_log_chance(deficit)) return normal_deviate(*counted);
  return smooth ? smooth->deviate : 0;
}

// Returns how many steps the sum is below the greatest that any ordering gives.
std::int64_t PermutationTail::group(const std::vector<std::uint32_t>& counts, std::uint64_t sum) {
  groups_.clear();
  const std::uint32_t highest = *std::max_element(counts.begin(), counts.end());
  if (highest < 4 * counts.size()) {
    scratch_.assign(highest + 1U, 0);
    for (const std::uint32_t count : counts) ++scratch_[count];
    for (std::uint32_t count = highest + 1; count-- > 0;) {
      if (scratch_[count] > 0) groups_.push_back({count, static_cast<int>(scratch_[count])});
    }
  } else {
    scratch_ = counts;
    std::sort(scratch_.begin(), scratch_.end(), std::greater<>());
    for (const std::uint32_t count : scratch_) {
      if (groups_.empty() || groups_.back().excess != count) groups_.push_back({count, 0});
      ++groups_.back().size;
    }
  }
  std::int64_t greatest = 0;
  std::int64_t pivot = 0;
  std::int64_t step = 0;
  int left = chosen_;
  for (const Group& each : groups_) {
    if (left > 0) pivot = each.excess;
    greatest += each.excess * std::clamp(left, 0, each.size);
    left -= each.size;
    if (step != 1) step = std::gcd(step, highest - each.excess);
  }
  step = std::max<std::int64_t>(step, 1);
  for (Group& each : groups_) each.excess = (each.excess - pivot) / step;
  return (greatest - static_cast<std::int64_t>(sum)) / step;
}

// Skovgaard's double saddlepoint (J. Appl. Prob. 24, 1987). Each symbol is chosen on its own, with
// log-odds `bias` + `tilt` * excess, and those two are set to make the number chosen and their sum
// come out right on average.
std::optional<PermutationTail::Saddlepoint> PermutationTail::saddlepoint(double target) const {
  struct Point {
    double bias, tilt;
    double value = 0, by_bias = 0, by_tilt = 0;  // the convex objective and its gradient
    double weight = 0, first = 0, second = 0;    // its curvature
    double determinant() const { return weight * second - first * first; }
  };
  const auto at = [&](double bias, double tilt) {
    Point point{bias, tilt, -bias * chosen_ - tilt * target, -1.0 * chosen_, -target};
    for (const Group& each : groups_) {
      const auto excess = static_cast<double>(each.excess);
      const double odds = bias + tilt * excess;
      const double small = std::exp(-std::abs(odds));
      const double likelier = 1 / (1 + small);
      const double taken = each.size * (odds > 0 ? likelier : small * likelier);
      const double variance = each.size * small * likelier * likelier;
      point.value += each.size * (std::max(odds, 0.0) - std::log(likelier));
      point.by_bias += taken;
      point.by_tilt += taken * excess;
      point.weight += variance;
      point.first += variance * excess;
      point.second += variance * excess * excess;
    }
    return point;
  };

  const Point untilted = at(std::log(1.0 * chosen_ / (size_ - chosen_)), 0);
  if (untilted.by_tilt >= 0) return Saddlepoint{0, untilted.weight};
  Point point = untilted;
  for (int round = 0; round < 100; ++round) {
    const double determinant = point.determinant();
    if (!(determinant > 0)) return std::nullopt;
    const double bias = (point.first * point.by_tilt - point.second * point.by_bias) / determinant;
    const double tilt = (point.first * point.by_bias - point.weight * point.by_tilt) / determinant;
    if (-(bias * point.by_bias + tilt * point.by_tilt) < 1e-6 && round > 0) {
      const double root = std::sqrt(2 * std::max(untilted.value - point.value, 0.0));
      const double wald = 2 * std::sinh(point.tilt / 2) * std::sqrt(determinant / untilted.weight);
      // So near the mean the correction is 0 / 0, and no decision hangs on it.
      const double correction = root < 0.1 ? 0 : std::log(wald / root) / root;
      return Saddlepoint{std::max(root + correction, 0.0), point.weight};
    }
    double share = 1;
    Point next = at(point.bias + bias, point.tilt + tilt);
    while (!(next.value <= point.value) && share > 1e-9) {
      share /= 2;
      next = at(point.bias + share * bias, point.tilt + share * tilt);
    }
    point = next;
  }
  return std::nullopt;
}

// Every ordering differs from the best by dropping some counts above the pivot, adding some below
// it, and making up the number from those that equal it. Each costs its distance from the pivot.
std::optional<double> PermutationTail::counted_log_chance(std::int64_t deficit) {
  const std::int64_t step = deficit / (most_steps + 1) + 1;
  const auto budget = static_cast<std::size_t>(deficit / step);
  std::vector<std::size_t> above;
  std::vector<std::size_t> below;
  int ties = 0;
  int spare = chosen_;  // how many of the ties the best choice takes
  for (const Group& each : groups_) {
    const auto cost = static_cast<std::size_t>(std::abs(each.excess) / step);
    if (each.excess > 0) spare -= each.size;
    if (each.excess == 0) ties = each.size;
    if (each.excess == 0 || cost > budget) continue;
    std::vector<std::size_t>& side = each.excess > 0 ? above : below;
    side.insert(side.end(), static_cast<std::size_t>(each.size), cost);
  }
  std::reverse(above.begin(), above.end());
  const auto affordable = [&](const std::vector<std::size_t>& costs) {
    int most = 0;
    std::size_t spent = 0;
    for (const std::size_t cost : costs) most += (spent += cost) <= budget ? 1 : 0;
    return most;
  };
  const int most_dropped = std::min(affordable(above), affordable(below) + ties - spare);
  const int most_added = std::min(affordable(below), most_dropped + spare);
  const std::size_t width = budget + 1;
  const auto symbols = static_cast<double>(above.size() + below.size());
  if (symbols * std::max(most_dropped, most_added) * static_cast<double>(width) > most_work) {
    return std::nullopt;
  }

  // ways[n * width + d] is the number of ways to pick n of the costs with a total of d.
  const auto tabulate = [&](const std::vector<std::size_t>& costs, int most,
                            std::vector<double>& ways) {
    ways.assign((static_cast<std::size_t>(most) + 1) * width, 0);
    ways[0] = 1;
    int seen = 0;
    for (const std::size_t cost : costs) {
      for (auto picked = static_cast<std::size_t>(std::min(++seen, most)); picked > 0; --picked) {
        double* to = ways.data() + picked * width;
        const double* from = to - width;
        for (std::size_t total = cost; total < width; ++total) to[total] += from[total - cost];
      }
    }
  };
  tabulate(above, most_dropped, dropped_);
  tabulate(below, most_added, added_);

  const double log_unit = log_choose(ties, spare);
  double orderings = 0;
  for (int added = 0; added <= most_added; ++added) {
    double* up_to = added_.data() + static_cast<std::size_t>(added) * width;
    std::partial_sum(up_to, up_to + width, up_to);
    const int most = std::min(most_dropped, added + ties - spare);
    for (int dropped = std::max(added - spare, 0); dropped <= most; ++dropped) {
      const double* exactly = dropped_.data() + static_cast<std::size_t>(dropped) * width;
      double ways = 0;
      for (std::size_t spent = 0; spent < width; ++spent) {
        ways += exactly[spent] * up_to[budget - spent];
      }
      if (ways > 0)
        orderings += ways * std::exp(log_choose(ties, spare + dropped - added) - log_unit);
    }
  }
  if (!std::isfinite(orderings)) return std::nullopt;
  return std::log(orderings) + log_unit - log_choose(size_, chosen_);
}

}  // namespace photonsync

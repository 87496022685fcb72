#include "receive/acquire/slot_odds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "receive/tuning.hpp"

namespace photonsync {
namespace {

constexpr int steps_per_nat = 32;
constexpr int surest_steps = tuning::surest_slot * steps_per_nat;

class OddsOfCount {
 public:
  explicit OddsOfCount(model::Levels levels)
      : contrast_(levels.on - levels.off),
        slope_(std::log(levels.on / levels.off)),
        middle_((levels.on + levels.off) / 2) {}

  std::int16_t operator()(double photons) const {
    const double gentle =
        tuning::surest_slot * std::clamp(2 * (photons - middle_) / contrast_, -1.0, 1.0);
    const double poisson = slope_ * photons - contrast_;
    return static_cast<std::int16_t>(
        steps_per_nat * std::clamp(poisson, std::min(gentle, 0.0), std::max(gentle, 0.0)));
  }

 private:
  double contrast_, slope_, middle_;
};

// For each of a slot's odds from the least up: the chance that it is lit, and the gain if it is
// not.
struct OddsTables {
  OddsTables() {
    for (std::size_t index = 0; index < chances.size(); ++index) {
      const double off =
          1 / (1 + std::exp((static_cast<double>(index) - surest_steps) / steps_per_nat));
      chances[index] = static_cast<float>(1 - off);
      off_gains[index] = static_cast<std::int16_t>(std::lround(steps_per_nat * std::log(2 * off)));
    }
  }
  std::array<float, 2 * surest_steps + 1> chances{};
  std::array<std::int16_t, 2 * surest_steps + 1> off_gains{};
};

}  // namespace

void SlotOdds::weigh(const std::uint32_t* counts, std::size_t size, std::int64_t first,
                     model::Levels levels) {
  const OddsOfCount odds_of(levels);
  std::array<std::int16_t, 16> faint{};
  for (std::uint32_t photons = 0; photons < faint.size(); ++photons)
    faint[photons] = odds_of(photons);
  odds_.resize(size);
  std::transform(counts, counts + size, odds_.begin(), [&](std::uint32_t photons) {
    return photons < faint.size() ? faint[photons] : odds_of(photons);
  });
  add_up(first);
}

void SlotOdds::weigh(const std::uint32_t* counts, std::int64_t first,
                     const std::vector<model::Levels>& levels) {
  odds_.resize(levels.size());
  for (std::size_t slot = 0; slot < levels.size(); ++slot)
    odds_[slot] = OddsOfCount(levels[slot])(counts[slot]);
  add_up(first);
}

void SlotOdds::add_up(std::int64_t first) {
  static const OddsTables tables;
  first_ = first;
  chances_ = tables.chances.data() + surest_steps;
  const std::int16_t* off = tables.off_gains.data() + surest_steps;
  off_sums_.resize(odds_.size() + 1);
  std::int32_t sum = 0;
  for (std::size_t slot = 0; slot < odds_.size(); ++slot)
    off_sums_[slot + 1] = sum += off[odds_[slot]];
}

double SlotOdds::gain(const Pattern& pattern, std::int64_t shift) const {
  constexpr std::int64_t run = 512;
  constexpr std::int32_t hopeless = -100 * steps_per_nat;
  const std::int64_t to = std::min(shift + static_cast<std::int64_t>(pattern.size()), end());
  std::int32_t sum = 0;
  for (std::int64_t from = std::max(shift, first_); from < to && sum > hopeless; from += run) {
    const std::int64_t size = std::min(to - from, run);
    const std::int16_t* lit = pattern.data() + (from - shift);
    const std::int16_t* odds = odds_.data() + index(from);
    sum += off_sums_[index(from + size)] - off_sums_[index(from)];
    for (std::int64_t slot = 0; slot < size; ++slot) sum += lit[slot] * odds[slot];
  }
  return 1.0 * sum / steps_per_nat;
}

double SlotOdds::idle_gain(std::int64_t first, std::int64_t last, bool odd_lit) const {
  first = std::clamp(first, first_, end());
  last = std::clamp(last, first, end());
  std::int32_t sum = off_sums_[index(last)] - off_sums_[index(first)];
  for (std::int64_t slot = first + ((first % 2 != 0) == odd_lit ? 0 : 1); slot < last; slot += 2)
    sum += odds_[index(slot)];
  return 1.0 * sum / steps_per_nat;
}

}  // namespace photonsync

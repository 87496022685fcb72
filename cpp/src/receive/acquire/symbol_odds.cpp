#include "receive/acquire/symbol_odds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace photonsync {
namespace {

// The odds that a symbol is on are Poisson's, but no steeper than a ramp between the levels: in
// bright light a symbol near the middle has been smeared or misaligned, and says little.
class OddsOfCount {
 public:
  explicit OddsOfCount(const model::Levels& levels)
      : contrast_(levels.on - levels.off),
        slope_(std::log(levels.on / levels.off)),
        ramp_(2 * SymbolOdds::surest / contrast_),
        middle_((levels.on + levels.off) / 2) {}

  std::int16_t operator()(std::uint32_t photons) const {
    constexpr double surest = SymbolOdds::surest;
    const double poisson = SymbolOdds::per_nat * (slope_ * photons - contrast_);
    const double gentle = std::clamp(ramp_ * (photons - middle_), -surest, surest);
    return static_cast<std::int16_t>(
        std::clamp(poisson, std::min(gentle, 0.0), std::max(gentle, 0.0)));
  }

 private:
  double contrast_;
  double slope_;
  double ramp_;
  double middle_;
};

using OffGains = std::array<std::int16_t, 2 * SymbolOdds::surest + 1>;

// The gain of calling a symbol off, for each of its odds from -surest up.
const OffGains& off_gains() {
  static const OffGains table = [] {
    OffGains gains{};
    for (std::size_t index = 0; index < gains.size(); ++index) {
      const double odds = (static_cast<double>(index) - SymbolOdds::surest) / SymbolOdds::per_nat;
      gains[index] = static_cast<std::int16_t>(
          std::lround(SymbolOdds::per_nat * std::log(2 / (1 + std::exp(odds)))));
    }
    return gains;
  }();
  return table;
}

}  // namespace

void SymbolOdds::weigh(const SymbolCounts& counts, std::int64_t first,
                       const model::Levels& levels) {
  const OddsOfCount odds_of(levels);
  std::array<std::int16_t, 16> faint{};
  for (std::uint32_t photons = 0; photons < faint.size(); ++photons) {
    faint[photons] = odds_of(photons);
  }
  odds_.resize(counts.size());
  std::transform(counts.begin(), counts.end(), odds_.begin(), [&](std::uint32_t photons) {
    return photons < faint.size() ? faint[photons] : odds_of(photons);
  });
  add_up(first);
}

void SymbolOdds::weigh(const SymbolCounts& counts, std::int64_t first,
                       const std::vector<model::Levels>& levels) {
  odds_.resize(counts.size());
  for (std::size_t i = 0; i < counts.size(); ++i) odds_[i] = OddsOfCount(levels[i])(counts[i]);
  add_up(first);
}

void SymbolOdds::add_up(std::int64_t first) {
  first_ = first;
  const std::int16_t* off = off_gains().data() + surest;
  off_sums_.resize(odds_.size() + 1);
  std::int32_t sum = 0;
  for (std::size_t i = 0; i < odds_.size(); ++i) off_sums_[i + 1] = sum += off[odds_[i]];
}

std::int32_t SymbolOdds::gain(const Bits& bits, std::int64_t shift) const {
  const std::int64_t from = std::max(shift, first_);
  const std::int64_t to = std::min(shift + static_cast<std::int64_t>(bits.size()),
                                   first_ + static_cast<std::int64_t>(odds_.size()));
  if (from >= to) return 0;
  const std::int16_t* bit = bits.data() + (from - shift);
  const std::int16_t* odds = odds_.data() + index(from);
  std::int32_t sum = off_sums_[index(to)] - off_sums_[index(from)];
  for (std::int64_t symbol = 0; symbol < to - from; ++symbol) sum += bit[symbol] * odds[symbol];
  return sum;
}

}  // namespace photonsync

#include "receive/acquire/symbol_odds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "receive/acquire/ramped_odds.hpp"

namespace photonsync {
namespace {

// RampedOdds in the whole units of SymbolOdds.
class OddsOfCount {
 public:
  explicit OddsOfCount(const model::Levels& levels)
      : nats_(levels.on, levels.off, 1.0 * SymbolOdds::surest / SymbolOdds::per_nat) {}

  std::int16_t operator()(std::uint32_t photons) const {
    return static_cast<std::int16_t>(SymbolOdds::per_nat * nats_(photons));
  }

 private:
  RampedOdds nats_;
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

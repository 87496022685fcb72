#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/rates.hpp"
#include "receive/acquire/recent_light.hpp"

namespace photonsync {

/// How well each pattern of bits explains a run of symbols. A pattern's gain is its log-likelihood
/// over that of random bits, in whole numbers of 1 / `per_nat`.
class SymbolOdds {
 public:
  static constexpr int per_nat = 32;
  /// No one symbol counts for more than this, so that a burst or a dropout cannot veto a frame.
  static constexpr int surest = 6 * per_nat;
  using Bits = std::vector<std::int16_t>;

  /// Takes the counts of the symbols from `first` on.
  void weigh(const SymbolCounts& counts, std::int64_t first, const model::Levels& levels);
  /// Likewise, with levels of its own for each symbol.
  void weigh(const SymbolCounts& counts, std::int64_t first,
             const std::vector<model::Levels>& levels);

  /// Of bits that begin at symbol `shift`. Symbols that were not weighed add nothing.
  std::int32_t gain(const Bits& bits, std::int64_t shift = 0) const;
  std::int32_t gain_if_off(std::int64_t symbol) const {
    return off_sums_[index(symbol) + 1] - off_sums_[index(symbol)];
  }
  std::int32_t gain_if_on(std::int64_t symbol) const {
    return gain_if_off(symbol) + odds_[index(symbol)];
  }

 private:
  std::size_t index(std::int64_t symbol) const { return static_cast<std::size_t>(symbol - first_); }
  void add_up(std::int64_t first);

  std::int64_t first_ = 0;
  std::vector<std::int16_t> odds_;      // that each symbol is on
  std::vector<std::int32_t> off_sums_;  // the gain of calling all the symbols before each one off
};

}  // namespace photonsync

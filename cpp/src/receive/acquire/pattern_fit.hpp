#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/rates.hpp"
#include "photonsync/preamble.hpp"
#include "receive/acquire/lookalikes.hpp"
#include "receive/acquire/recent_light.hpp"
#include "receive/acquire/symbol_odds.hpp"

namespace photonsync {

/// Tells a preamble from the other things that score highly: idle 1010..., payload that matches
/// most bits, a side peak, and the same preamble with its bits inverted or reversed.
///
/// Each is a rival explanation of the same symbols. All are measured in nats, by their
/// log-likelihood at the levels of light that the window shows.
class PatternFit {
 public:
  struct Verdict {
    model::Levels levels{};
    /// How far the preamble is from losing to idle or payload. It fits if this is not negative.
    double margin = -1e9;
    /// The best side peak, in symbols, and by how much it beats the preamble where it is.
    std::int64_t shift = 0;
    double shift_lead = -1e9;
    /// By how much each Miswiring beats both the preamble and idle.
    std::array<double, miswirings> miswired_lead{};
  };

  explicit PatternFit(const Preamble& preamble);

  /// Needs the light from one preamble's length before the window to one after it.
  Verdict judge(const RecentLight& light, const Alignment& at);
  /// Whether the window is a side peak of a preamble that an end of the input cuts.
  bool shadows_cut_preamble(const RecentLight& light, const Alignment& at,
                            const model::Levels& levels);

 private:
  /// The symbols that the input holds, numbered from the window's first.
  struct Recorded {
    std::int64_t begin;
    std::int64_t end;
  };
  Recorded recorded(const RecentLight& light, const Alignment& at) const;
  bool weigh(const RecentLight& light, const Alignment& at, const Recorded& symbols,
             model::Levels& levels);
  std::int32_t best_idle_gain(std::int64_t first, std::int64_t last) const;
  bool lost_in_idle(const RecentLight& light, const Alignment& at, const Recorded& symbols);

  Lookalikes lookalikes_;
  std::int64_t length_;
  double clean_lead_ = 0;  // of the preamble over idle, in nats, when there is no noise
  std::int64_t ones_;
  double idle_surcharge_;
  SymbolCounts counts_;
  std::int64_t first_counted_ = 0;
  std::vector<model::Levels> local_levels_;
  SymbolOdds odds_;
  SymbolOdds other_odds_;
};

}  // namespace photonsync

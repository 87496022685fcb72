// The one test that a frame, or the summed frames of a train, must pass after the permutation gate.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/lookalikes.hpp"
#include "receive/acquire/recent_light.hpp"
#include "receive/acquire/traffic.hpp"

namespace photonsync {

/// Compares the preamble with what else could have been sent, by their likelihoods, in nats.
///
/// Whatever a rival sends, the preamble leads it by x with a chance under e^-x. So a lead of
/// -ln(false_alarm) keeps that level, and it is always asked for against unbroken idle. Against
/// all other traffic it would lose faint frames, so there it is asked for where the link idles.
class Rivals {
 public:
  struct Verdict {
    model::Levels levels{};
    /// How far the preamble is from losing. It fits if this is not negative.
    double margin = -1e9;
    /// The same on a link that idles.
    double wary_margin = -1e9;
    /// Whether the window plainly holds idle.
    bool idle = false;
    /// The best side peak, in slots, and by how much it beats the preamble where it is.
    std::int64_t shift = 0;
    double shift_lead = -1e9;
    /// By how much each Miswiring beats both the preamble and other traffic.
    std::array<double, miswirings> miswired_lead{};
  };

  /// Idle may have slots that differ from the link's by a share of `stretch_range`.
  Rivals(const model::Slots& preamble, double false_alarm, double stretch_range);

  /// Needs the light from one preamble's length before the window to one after it.
  Verdict judge(const RecentLight& light, const Alignment& at);
  /// By how much the preamble with about four slots changed beats it, in the last judge().
  double lead_of_near_miss() const;
  /// Whether the window is a side peak of a preamble that an end of the input cuts.
  bool shadows_cut_preamble(const RecentLight& light, const Alignment& at, model::Levels levels);

 private:
  /// The slots that the input holds, numbered from the window's first.
  struct Recorded {
    std::int64_t begin, end;
  };
  Recorded recorded(const RecentLight& light, const Alignment& at) const;
  void count(const RecentLight& light, const Alignment& at, std::int64_t first, std::int64_t last);
  const std::uint32_t* counts_from(std::int64_t slot) const {
    return counts_.data() + (slot - first_counted_);
  }
  /// Finds the window's levels, and the odds of its slots and of those beside it.
  bool weigh(const RecentLight& light, const Alignment& at, const Recorded& slots,
             model::Levels& levels);
  /// Lowers the margins to those against unbroken idle.
  void try_idle(const RecentLight& light, const Alignment& at, const Recorded& slots,
                Verdict& verdict);
  Alignment best_for_idle(const RecentLight& light, const Alignment& at, const Recorded& slots);

  Lookalikes lookalikes_;
  std::int64_t length_;
  int ones_;
  double stretch_range_;
  double sure_lead_;
  double wary_lead_;
  SymbolCounts counts_;
  std::int64_t first_counted_ = 0;
  std::vector<model::Levels> local_levels_;
  SlotOdds odds_, other_odds_;
  OtherTraffic traffic_;
};

}  // namespace photonsync

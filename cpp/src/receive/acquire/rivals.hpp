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
/// Under any alternative, the preamble leads by x with a chance under e^-x. So a lead of
/// -ln(false_alarm) meets that level. It is always required against unbroken idle. Against other
/// traffic it would lose faint frames, so it is required only on a link that sends idle.
class Rivals {
 public:
  struct Verdict {
    model::Levels levels{};
    /// The preamble's lead less the lead required. It passes if this is not negative.
    double margin = -1e9;
    /// The same on a link that idles.
    double idle_link_margin = -1e9;
    /// Whether idle fits the window significantly better.
    bool idle = false;
    /// The best side peak, in slots, and by how much it beats the preamble where it is.
    std::int64_t shift = 0;
    double shift_lead = -1e9;
    /// By how much each Miswiring beats both the preamble and other traffic.
    std::array<double, miswiring_kinds> miswired_lead{};
  };

  /// Idle may have slots that differ from the link's by a share of `stretch_range`.
  Rivals(const model::Slots& preamble, double false_alarm, double stretch_range);

  /// Needs the light from one preamble's length before the window to one after it.
  Verdict judge(const RecentLight& light, const Alignment& at);
  /// The lead of a word that differs from the preamble in about four slots, in the last judge().
  double lead_of_near_miss() const;
  /// Whether the window is a side peak of a preamble that an end of the input cuts.
  bool loses_to_cut_preamble(const RecentLight& light, const Alignment& at, model::Levels levels);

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
  double idle_link_lead_;
  SymbolCounts counts_;
  std::int64_t first_counted_ = 0;
  std::vector<model::Levels> local_levels_;
  SlotOdds odds_, other_odds_;
  OtherTraffic traffic_;
};

}  // namespace photonsync

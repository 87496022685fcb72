#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/examiner.hpp"
#include "receive/acquire/score/nominator.hpp"
#include "receive/acquire/score/score_trace.hpp"
#include "receive/acquire/sighting.hpp"
#include "receive/diagnostics/settings_check.hpp"

namespace photonsync {

/// The state of a search, in cells. It can resume from this and a little earlier input.
struct SearchPosition {
  static constexpr std::int64_t long_ago = std::numeric_limits<std::int64_t>::min() / 2;

  std::int64_t decided = long_ago;   ///< every frame that starts before this has been sighted
  std::int64_t occupied = long_ago;  ///< one that starts before this would overlap the last
  std::int64_t last_rejected = long_ago;
  std::int64_t last_idle = long_ago;
  Extent extent;
  /// Cell `jump_cell` lies `jump_position` cells into the input, because darkness was left out.
  std::int64_t jump_cell = 0;
  double jump_position = 0;
};

struct SearchTotals {
  std::uint64_t cut = 0;
  std::uint64_t rejected = 0;
  std::uint64_t weighed = 0;  ///< see DetectorSummary
  ScoreTrace trace;           ///< of squared scores
  SettingsCheck check;
};

/// Turns the scanner's scores into one sighting for each frame that is detectable by itself.
///
/// Peaks are taken from the highest down. One is a frame if the Examiner accepts it and it overlaps
/// no frame taken so far. So a side peak never hides a neighbouring frame.
class Finder {
 public:
  Finder(const model::Slots& preamble, const ScoreRule& rule, const Examiner::Ends& ends,
         bool remembers_idle);

  /// Takes the scanner's last scan, and appends the frames that have become certain.
  void feed(const Scanner& scanner, Input& input, std::vector<Sighting>& sightings);

  /// Whether no peak awaits a decision.
  bool settled() const { return peaks_.empty(); }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag() const { return position.decided - lag_error(); }
  /// The first cell that the search may still read.
  std::int64_t first_needed() const { return position.decided - look_back(); }
  std::int64_t look_back() const { return examiner_.look_back(); }
  /// The most cells from a frame's peak until it is reported, not counting the scanner's overhang.
  std::int64_t delay() const { return horizon_ + span_ + cells_per_symbol + cells_per_group; }
  /// How far a sighting may lie from its peak.
  std::int64_t lag_error() const { return examiner_.lag_error(); }

  SearchPosition position;
  SearchTotals totals;

 private:
  struct Peak : Nominee {
    std::optional<Finding> finding;  // kept because a peak is often looked at before its turn
    bool examined = false;           // by the last choose()
    bool chosen = false;
  };

  void add_nominees(const Scanner& scanner);
  void settle(const RecentLight& light, std::int64_t now, std::vector<Sighting>& sightings);
  void choose(const RecentLight& light, std::int64_t now);
  void record(const Peak& peak, std::vector<Sighting>& sightings);
  void trace(std::int64_t lag, float square);
  std::int64_t lag_of(const Peak& peak) const;
  std::int64_t reach_of(const Peak& peak) const;

  std::int64_t span_;
  ScoreRule rule_;
  std::int64_t idle_memory_;
  Examiner examiner_;
  std::int64_t examine_delay_;  // how far the search runs past a peak before examining it
  std::int64_t horizon_;        // and before deciding it
  std::vector<Peak> peaks_;
  std::vector<std::size_t> open_;
  std::vector<std::size_t> chosen_;
};

}  // namespace photonsync

#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "photonsync/detector.hpp"
#include "receive/acquire/examiner.hpp"
#include "receive/acquire/recent_light.hpp"
#include "receive/acquire/repeat/lock.hpp"
#include "receive/acquire/repeat/scores.hpp"
#include "receive/acquire/sighting.hpp"
#include "receive/diagnostics/settings_check.hpp"
#include "receive/input/input.hpp"

namespace photonsync {

/// How far the search for repeating frames has got, and what it has met.
struct RepeatPosition {
  std::int64_t next_block = -1;
  std::int64_t last_lag = std::numeric_limits<std::int64_t>::min() / 2;
  /// Frames that were found alone, in order, and wait for their block.
  std::vector<Sighting> alone;
  /// The frames found one period from another with none between, and all the others.
  std::uint64_t frames_in_trains = 0;
  std::uint64_t lone_frames = 0;
  /// Of the frames in trains, against the rate that their spacing gives.
  SettingsCheck::Stretches drifts;
  double best_score = 0;
  double false_frames = 0;  ///< the expected number of false frames so far
  /// That of the last train that was rejected in a block without frames.
  std::int64_t miswiring = no_miswiring;
};

/// Finds frames that come a period apart, however faint each is, and merges them with the frames
/// that were found alone.
///
/// The cells are cut into blocks of 8 periods. A block's frames are decided at once, from the light
/// of 16 periods on each side of it. No lock is carried from block to block, so there is none to
/// lose: the frames depend only on that window, and on the last frame of the block before.
class RepeatFinder {
 public:
  /// Times a frame by its own light: the cells from `lag` to the mean of its edges.
  using Timer = std::function<Gaussian(std::int64_t lag, double stretch)>;

  struct Rules {
    /// The score that every frame must pass.
    double threshold;
    /// How long after its lag a frame that is found alone may be sighted, in cells.
    std::int64_t finder_delay;
    /// The cells that the Timer reads on either side of a lag.
    std::int64_t timer_reach;
    Examiner::Ends ends;
    /// Intersymbol interference can bias the rate measured from a preamble by this share.
    double isi_rate_bias;
  };

  /// Throws std::invalid_argument if `settings.period` does not suit the rest.
  RepeatFinder(const model::Slots& preamble, const DetectorSettings& settings, const Rules& rules,
               const Scanner& scanner);
  /// The clock errors that are searched, as a share, and the most that two lanes may be apart.
  static double range(const DetectorSettings& settings);
  static double lane_spacing(const model::Slots& preamble);

  /// Resumes a search that had been fed `fed` cells. Returns the cell from which to feed it again,
  /// at most `latest`. Throws std::invalid_argument if `saved` and `fed` do not agree.
  std::int64_t restore(const RepeatPosition& saved, std::int64_t latest, std::int64_t fed);
  void seek(const Scanner& scanner) { scores_ = {scanner, cells_per_symbol * preamble_.length()}; }
  void feed(const Scanner& scanner) { scores_.append(scanner); }
  /// Appends the frames of each block that the cells so far decide. If `poll` throws, the block at
  /// hand is left for the next call.
  void decide(Input& input, const Extent& extent, const Timer& timer,
              const std::function<void()>& poll, std::vector<Sighting>& sightings);
  /// Whether every block of an input that has ended is decided.
  bool finished(const Extent& extent) const { return block_begin() > extent.end; }
  /// Whether most frames are off the period, or their spacing contradicts their preambles' rate.
  bool off_period(const Extent& extent) const;

  /// The input is needed from this cell on.
  std::int64_t first_needed() const { return block_begin() - reach_ - margin_; }
  /// The same for a search that is to decide again the frames from `lag` on.
  std::int64_t first_needed(std::int64_t lag) const {
    return block_of(lag) * block_ - reach_ - margin_;
  }
  std::int64_t block_of(std::int64_t lag) const {
    return std::max<std::int64_t>(lag + block_, 0) / block_ - 1;
  }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag() const { return block_begin() - edge; }
  /// The most cells from a frame's lag until it is reported.
  std::int64_t delay() const { return edge + block_ + reach_ + margin_ + cells_per_group; }
  /// Light that is this many cells old no longer affects any frame.
  std::int64_t memory() const { return delay() + reach_ + margin_; }

  RepeatPosition position;

 private:
  /// A block takes frames up to this far outside it, since blocks may disagree on a lag.
  static constexpr std::int64_t edge = 2 * cells_per_symbol;

  /// A frame, with the timing that its train gives it, if any.
  struct Follower {
    Sighting sighting;
    bool has_neighbour;  ///< in the slot before or after
    double false_chance = 0;
  };

  std::int64_t block_begin() const { return position.next_block * block_; }
  bool rates_conflict() const;
  bool due(const Extent& extent) const;
  void decide_block(Input& input, const Extent& extent, const Timer& timer,
                    const std::function<void()>& poll, std::vector<Sighting>& sightings);
  repeat::Interval whole_lags(const Extent& extent) const;
  bool whole(const repeat::Member& member, double stretch, const Extent& extent) const;
  void place(const repeat::Train& train, std::size_t first, std::size_t last, const Timer& timer,
             std::vector<Follower>& followers);
  void merge(std::vector<Follower>& followers, std::vector<Sighting>& sightings);
  void record(const Follower& frame, std::vector<Sighting>& sightings);

  model::Slots preamble_;
  Rules rules_;
  repeat::Schedule schedule_;
  std::int64_t block_;
  std::int64_t reach_;
  std::int64_t margin_;  // of light around the lags of a window
  std::int64_t apart_;   // two frames lie at least this far apart
  repeat::Lock lock_;
  repeat::Scores scores_;
  /// By lag and rounded stretch. Each frame lies in five windows, and is timed once if they agree.
  std::map<std::pair<std::int64_t, std::int64_t>, Gaussian> timed_;
};

}  // namespace photonsync

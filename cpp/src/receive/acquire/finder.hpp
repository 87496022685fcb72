#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/acquire/pattern_fit.hpp"
#include "receive/acquire/sighting.hpp"
#include "receive/score/scanner.hpp"
#include "receive/score/score_trace.hpp"

namespace photonsync {

/// Turns a stream of cells into one sighting for each frame.
///
/// Peaks of the score are taken from the highest down, and each is a frame if it fits the bits and
/// overlaps no frame already taken. So a side peak never hides the frame next to its own.
class Finder {
 public:
  struct Rules {
    double threshold;
    /// The cells by which a frame may hang over an end of the input and still be whole.
    std::int64_t overhang;
    /// Whether the input may reach further than its extent says, as it does around time tags.
    bool open_ended;
  };

  Finder(const Preamble& preamble, const Rules& rules);

  std::uint32_t* cells() { return scanner_.cells(); }
  /// Takes the next `size` of cells(), and appends the frames that have become certain.
  void feed(std::int64_t size, std::vector<Sighting>& sightings);
  Extent& extent() { return extent_; }
  /// Says that the next cell lies `position` cells into the input, because darkness was left out.
  void jump_to(double position);

  const Scanner& scanner() const { return scanner_; }
  /// Whether no peak awaits a decision.
  bool settled() const { return decided_ == peaks_.size(); }
  /// No later sighting has a lag before this.
  std::int64_t earliest_lag() const;
  /// A frame is sighted before this many cells have followed its lag.
  std::int64_t delay() const { return horizon_ + span_ + cells_per_group; }
  /// How far the other lags of a sighting may lie from its best.
  std::int64_t doubt() const { return span_ / 4; }
  std::uint64_t cut() const { return cut_; }
  std::uint64_t rejected() const { return rejected_; }
  /// Of squared scores.
  const ScoreTrace& trace() const { return trace_; }

  template <typename Archive>
  void archive(Archive& archive) {
    archive(scanner_, fit_, trace_, extent_, peaks_, decided_, last_frame_, last_rejected_, cut_,
            rejected_, jump_cell_, jump_position_);
  }

 private:
  enum class Fit : std::int32_t { untested, bad, whole, cut };
  struct Peak {
    std::int64_t lag;
    float square;  // of the score
    Fit fit;
  };
  static constexpr std::int64_t long_ago = std::numeric_limits<std::int64_t>::min() / 2;

  void collect(std::int64_t first_lag, const float* squares);
  void settle(std::int64_t now, std::vector<Sighting>& sightings);
  std::vector<std::size_t> choose(std::int64_t now);
  Fit fit_of(Peak& peak);
  bool whole(std::int64_t lag, const PatternFit::Verdict& levels) const;
  Sighting sight(std::size_t index, std::int64_t next_frame);
  /// Orders peaks by score, with the earlier of two equals above.
  bool below(std::size_t a, std::size_t b) const {
    return peaks_[a].square != peaks_[b].square ? peaks_[a].square < peaks_[b].square : a > b;
  }
  bool overlap(std::int64_t a, std::int64_t b) const { return a - b < reach_ && b - a < reach_; }

  Preamble preamble_;
  Rules rules_;
  std::int64_t span_;
  std::int64_t reach_;    // two frames lie at least this far apart
  std::int64_t horizon_;  // how far the search runs past a peak before deciding it
  Scanner scanner_;
  PatternFit fit_;
  ScoreTrace trace_;
  Extent extent_;
  std::vector<Peak> peaks_;
  std::size_t decided_ = 0;  // the first few peaks stay only as other lags for a later sighting
  std::int64_t last_frame_ = long_ago;
  std::int64_t last_rejected_ = long_ago;
  std::uint64_t cut_ = 0;
  std::uint64_t rejected_ = 0;
  std::int64_t jump_cell_ = 0;
  double jump_position_ = 0;
};

}  // namespace photonsync

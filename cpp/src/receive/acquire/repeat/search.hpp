// Nominating trains of frames: evenly spaced lags whose coarse scores are high together.
#pragma once

#include <functional>
#include <vector>

#include "receive/acquire/repeat/scores.hpp"

namespace photonsync::repeat {

/// The positions from `first` to `last`, in cells.
struct Interval {
  double first = 0;
  double last = 0;

  bool holds(double position) const { return position >= first && position <= last; }
};

/// What is known of the frames beforehand. Lengths are in the link's cells.
struct Schedule {
  double span = 0;    ///< of the preamble
  double period = 0;  ///< from start to start
  double range = 0;   ///< the largest clock error, as a share
};

/// Where a train's frames would start. Each such place is a slot.
struct Line {
  double origin = 0;  ///< the start of slot 0
  double step = 0;
  /// The run of slots that score highly, both included.
  int first = 0;
  int last = 0;
  /// The sum over that run of each score less least_useful_score.
  double merit = 0;

  double at(int slot) const { return origin + slot * step; }
  int nearest_slot(double position) const;
};

/// A frame that scores less than this adds nothing to a line. Forty such frames reach 7.6 together,
/// just short of a lock at the default false-alarm level.
constexpr double least_useful_score = 1.2;

/// The lines within `window` whose runs have a joint score over `least_score`, best first. None is
/// a side peak of another. Each passes through one of the few highest scores of a period in
/// `seeds`, which keeps the work in proportion to the period: a fold at every lag and clock error
/// would grow with its square.
std::vector<Line> find_lines(const Scores& scores, const Schedule& schedule, const Interval& window,
                             const Interval& seeds, double least_score,
                             const std::function<void()>& poll);

}  // namespace photonsync::repeat

#pragma once

#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/acquire/score/scanner.hpp"
#include "receive/input/excerpt.hpp"

namespace photonsync {

/// A place that is worth a closer look: a peak of the correlation at a whole cell.
struct Nominee {
  /// Where a window of the link's own symbols begins, if it has the same middle as this one.
  std::int64_t lag = 0;
  float square = 0;    ///< of the correlation score
  bool later = false;  ///< whether the next lag scored higher than the one before
  double stretch = 1;  ///< the length of the window's symbols over the link's
};

/// Lists the peaks that reach a level, at the link's symbol rate and at others around it. Each
/// other rate has a scanner of its own, so the cost grows in step with the range.
class Nominator {
 public:
  /// Symbols may be longer or shorter than the link's by a share of `stretch_range`.
  Nominator(const Preamble& preamble, double level, double stretch_range);

  /// Follows Scanner::seek.
  void seek(std::int64_t cell);
  /// Appends the peaks that the scanner's last scan has completed, in no order.
  void nominate(const Scanner& scanner, std::vector<Nominee>& nominees);
  /// Every peak this many cells before the scanner's next lag has been listed.
  std::int64_t delay() const { return delay_; }

 private:
  struct Rate {
    double stretch;
    Ruler ruler;
    Scanner scanner;
  };

  void collect(const Scanner& scanner, std::vector<Nominee>& nominees) const;

  std::int64_t span_;
  float level_;  // squared
  std::int64_t delay_ = cells_per_symbol;
  std::vector<Rate> others_;
};

}  // namespace photonsync

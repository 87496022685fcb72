// Where a run of symbols ends: the light of a payload, or a test pattern's match.
#pragma once

#include <algorithm>
#include <cstdint>

namespace photonsync::framing {

/// Takes each symbol's log odds of belonging to the run, and keeps the likeliest end. A pause costs
/// at most `pause_nats`, and one of `longest_pause` symbols ends the run.
struct RunEnd {
  double pause_nats = 0;
  std::int64_t longest_pause = 0;

  std::int64_t taken = 0;
  std::int64_t end = 0;  ///< one past the last symbol of the run
  double deficit = 0;    ///< the nats by which an end at `taken` is less likely

  bool over() const { return taken - end >= longest_pause; }
  void add(double nats) {
    ++taken;
    deficit = std::min(deficit - nats, pause_nats);
    if (deficit >= 0) return;
    deficit = 0;
    end = taken;
  }
};

}  // namespace photonsync::framing

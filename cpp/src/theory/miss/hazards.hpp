// The ways in which a frame is missed. Importance sampling tilts its light towards each.
#pragma once

#include <vector>

#include "photonsync/preamble.hpp"

namespace photonsync::theory::miss {

/// Light that lies between the preamble's and that of something else: random payload, the preamble
/// at another lag or miswired, or idle. Symbols count from the preamble's first.
struct Hazard {
  struct Bit {
    int symbol;
    bool on;
  };

  double strength = 0;          ///< 0 is the preamble's own light, and 1 is the other's
  std::vector<int> randomized;  ///< symbols where the other has random bits
  std::vector<int> opposed;     ///< symbols where it has the opposite bit
  std::vector<Bit> imitated;    ///< the bits that it has in the payload around the preamble
  double share = 0;             ///< of the first trials
  bool idle = false;            ///< if so, each trial takes its symbols from IdlePaths
};

/// The first is no tilt at all. `contrast` is the Bhattacharyya distance between the counts of an
/// on and an off symbol. No hazard reaches further than `margin` symbols into the payload.
std::vector<Hazard> hazards_of(const Preamble& preamble, double contrast, int margin);

}  // namespace photonsync::theory::miss

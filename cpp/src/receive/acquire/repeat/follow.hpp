// Which slots of a train hold frames, and where.
#pragma once

#include <cstddef>
#include <vector>

#include "receive/acquire/edge_drift.hpp"
#include "receive/acquire/repeat/evidence.hpp"

namespace photonsync::repeat {

/// A slot that holds a frame.
struct Member {
  int slot = 0;
  std::size_t line = 0;
  double position = 0;
  model::Levels levels;
  /// Of its own edges, against the rate that the line gives.
  Drift drift{};
};

/// The frames in a row of slots from `first_slot`, given `evidence[line][slot - first_slot]` on
/// lines that overlap one another. A hidden Markov model lets the frames stop, resume, wander about
/// a line and jump. A slot is a member if it is 98% sure to hold a frame within half a symbol.
///
/// So the first and last frames of a train need odds of 50 to 1 from their own light, while a slot
/// between two frames is left out only at odds of about 200 to 1 against it.
std::vector<Member> follow(const std::vector<Line>& lines, int first_slot,
                           const std::vector<std::vector<SlotEvidence>>& evidence);

}  // namespace photonsync::repeat

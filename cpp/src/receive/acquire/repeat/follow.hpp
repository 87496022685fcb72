// Which slots of a train hold frames, and where.
#pragma once

#include <cstddef>
#include <vector>

#include "receive/acquire/edge_drift.hpp"
#include "receive/acquire/repeat/evidence.hpp"

namespace photonsync::repeat {

/// A slot that more likely holds a frame than not.
struct Member {
  int slot = 0;
  std::size_t line = 0;
  double position = 0;
  model::Levels levels;
  double false_chance = 0;  ///< the chance that there is no frame here
  bool sure = false;        ///< whether that chance is low enough, and the position sure enough
  /// Measured from its edges, relative to the line's rate.
  Drift drift{};
};

/// The frames in a row of slots from `first_slot`, given `evidence[line][slot - first_slot]` on
/// lines that overlap one another. A hidden Markov model lets the train stop, resume, wander and
/// jump, and it is averaged over tuning::train_models.
std::vector<Member> follow(const std::vector<Line>& lines, int first_slot,
                           const std::vector<std::vector<SlotEvidence>>& evidence);

}  // namespace photonsync::repeat

// What a receiver holds for its caller.
#pragma once

#include <vector>

#include "receive/diagnostics/activity.hpp"
#include "receive/framing/bit_queue.hpp"

namespace photonsync {

struct Outbox {
  std::vector<Frame> frames;  ///< not yet returned
  framing::BitQueue blocks;
  StatusMark status;
  bool finished = false;  ///< whether the input has ended
};

}  // namespace photonsync

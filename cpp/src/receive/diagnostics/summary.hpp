#pragma once

#include "photonsync/detector.hpp"
#include "receive/receiver.hpp"

namespace photonsync {

/// Reads every warning from what the stages have gathered, and changes none of that.
DetectorSummary summarize(const Receiver& receiver);
/// It begins the next stretch.
DetectorStatus take_status(Receiver& state);

}  // namespace photonsync

#pragma once

#include "photonsync/detector.hpp"
#include "receive/receiver.hpp"

namespace photonsync {

/// Reads every warning from what the stages have gathered, and changes none of that.
DetectorSummary summarize(const Receiver& receiver);

}  // namespace photonsync

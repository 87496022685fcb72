// Afterpulses, from the counts that follow others more often than the light explains.
#pragma once

#include "calibrate/frame_set.hpp"

namespace photonsync::calibrate {

struct Afterpulses {
  Measured chance, delay;
};

/// The frames must have been timed on `link`, which may have afterpulses already.
Afterpulses measure_afterpulses(const FrameSet& frames, const model::Slots& preamble,
                                const Link& link);

}  // namespace photonsync::calibrate

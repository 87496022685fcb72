// What the times between photons show of a link, even where no clock can be tracked.
#pragma once

#include <vector>

#include "model/frame_photons.hpp"

namespace photonsync::pulses {

/// Finds detectors whose delays differ so much that their sum may hide every frame, from the
/// cross-correlation of their photons. It is empty unless such delays are significant.
std::vector<Photodetector> detectors_by_coincidence(const std::vector<model::Event>& events);

/// Roughly the duty, or 1 unless the pulses are clearly short. The photons of short pulses lie a
/// whole number of slots apart. A slot is about `period` long, and a symbol has `slots` of them.
double duty_by_coincidence(const model::FramePhotons& light, double period, int slots);

}  // namespace photonsync::pulses

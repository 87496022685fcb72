// A cheap first look at where a frame starts.
#pragma once

#include <optional>

#include "model/slots.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {

/// The starts within half a symbol of `guess` that would come within `depth` of the best
/// log-likelihood if the edges were sharp. Nothing if the frame is too faint to say.
std::optional<Range> rough_starts(const model::Slots& preamble, double period,
                                  const FramePhotons& light, double guess, double depth);

/// The times within `range`, after the start of each lit slot, about which a gate that is `width`
/// wide comes within `depth` of the best log-likelihood.
Range densest_pulse(const model::Slots& preamble, double period, const FramePhotons& light,
                    Range range, double width, double depth);

}  // namespace photonsync::timing

// Learns what was not given of the link from one window of symbols. A preamble of pulses has too
// few photons for that, so the payload is weighed too, summed over its values.
#pragma once

#include <functional>

#include "receive/pulses/pulse_shape.hpp"

namespace photonsync::pulses {

/// Returns `known` with the detectors, dead times, crosstalk and pulse shape that are significant
/// in the reader's last window, unless `given` has them. `raw` is that window's recorded light.
LearnedLink learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                       const model::FramePhotons& raw, const Link& given, const Link& known,
                       const std::function<void()>& poll);

/// The link with these detectors, and with the sums of their rates.
Link with_detectors(Link link, std::vector<Photodetector> detectors);

}  // namespace photonsync::pulses

// Learns what was not given of the link from one window of symbols. A preamble of pulses has too
// few photons for that, so the payload is weighed too, summed over its values.
#pragma once

#include <functional>

#include "receive/pulses/symbol_reader.hpp"

namespace photonsync::pulses {

/// Returns `known` with the detectors, dead times, crosstalk and pulse shape that are significant
/// in the reader's last window, unless `given` has them. `raw` is that window's recorded light.
Link learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                const model::FramePhotons& raw, const Link& given, const Link& known,
                const std::function<void()>& poll);

/// Finds detectors whose delays differ so much that their sum may hide every frame, from the
/// cross-correlation of their photons. It is empty unless such delays are significant.
std::vector<Photodetector> detectors_by_coincidence(const std::vector<model::Event>& events);
/// The link with these detectors, and with the sums of their rates.
Link with_detectors(Link link, std::vector<Photodetector> detectors);

/// Whether the links differ enough to change what is read.
bool differ_enough(const Link& one, const Link& other);

}  // namespace photonsync::pulses

// Learns what was not given of the link from one window of symbols. A preamble of pulses has too
// few photons for that, so the payload is weighed too, summed over its values.
#pragma once

#include <functional>

#include "receive/pulses/symbol_reader.hpp"

namespace photonsync::pulses {

/// `known` with the detectors, dead times, crosstalk and shape of pulse that the reader's last
/// window plainly shows, as far as `given` leaves them out. `raw` is that window's light as it was
/// recorded.
Link learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                const model::FramePhotons& raw, const Link& given, const Link& known,
                const std::function<void()>& poll);

/// Detectors whose delays are so unlike that the sum of their photons may hide every frame, by the
/// lags at which those coincide. It is empty unless the light plainly shows such delays.
std::vector<Photodetector> detectors_by_coincidence(const std::vector<model::Event>& events);
/// With its rates as the sums over these.
Link with_detectors(Link link, std::vector<Photodetector> detectors);

/// Whether reading again on one link could give other results than on the other.
bool differ_plainly(const Link& one, const Link& other);

}  // namespace photonsync::pulses

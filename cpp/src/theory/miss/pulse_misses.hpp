// The misses of the receiver for pulses. A frame is missed when several of its symbols have unlucky
// light, so frames are spliced from symbols that are drawn with a bias to that, and weighted.
#pragma once

#include "photonsync/miss_rate.hpp"

namespace photonsync::theory {

/// miss_rate(), for a preamble of any modulation but on-off keying.
std::optional<MissRate> pulse_miss_rate(const Preamble& preamble, const Link& link,
                                        const MissOptions& options, const Progress& progress);

}  // namespace photonsync::theory

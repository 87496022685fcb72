#pragma once

#include "model/slots.hpp"
#include "photonsync/link.hpp"

namespace photonsync::timing {

/// How long after the start the mean correlation peaks, with a template on the nominal clock.
double correlation_delay(const model::Slots& preamble, const Link& link);

}  // namespace photonsync::timing

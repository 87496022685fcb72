// How sharply the light changes at the preamble's edges. At a wrong rate the edges drift, so laid
// on top of each other they blur. That tells two rates apart far better than whole symbols do.
#pragma once

#include "model/slots.hpp"
#include "receive/acquire/recent_light.hpp"

namespace photonsync {

/// The log-likelihood, over that of steady light, of light that has the same shape at every edge,
/// at the best of the fine lags around `at`. The shape is free, so smear favours no alignment.
double edge_sharpness(const model::Slots& preamble, const RecentLight& light, const Alignment& at);

}  // namespace photonsync

// Fits the shape of the pulses to one window, with only the parts that are significant.
#pragma once

#include "receive/pulses/window_fit.hpp"

namespace photonsync::pulses {

struct LearnedLink {
  Link link;
  double start_bias = 0;  ///< the RMS error, in slots, that the pulse's shape leaves in every start
};

/// Returns `link` with all of its shape fitted anew, but for the parts that `given` has.
LearnedLink learn_shape(WindowFit& fit, const Layout& layout, const Link& given, const Link& link);

/// Whether the links differ enough to change what is read.
bool differ_enough(const Link& one, const Link& other);

}  // namespace photonsync::pulses

// Whether light that repeats is the preamble, or other bits that come as regularly.
#pragma once

#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/acquire/lookalikes.hpp"

namespace photonsync::repeat {

struct Spelling {
  bool is_preamble = false;
  /// The Miswiring that plainly fits better, or `miswirings`.
  Miswiring miswiring = miswirings;
};

/// Reads the photons in each symbol, summed over many frames. Random bits pass for the preamble
/// with a chance of `false_alarm` a symbol or, where it is too short for that, only by being the
/// same.
Spelling read_fold(const std::vector<std::uint32_t>& fold, const Preamble& preamble,
                   const Lookalikes& lookalikes, double false_alarm);

}  // namespace photonsync::repeat

// From the chances of each symbol's pattern of bits to soft bits.
#pragma once

#include <vector>

#include "receive/payload/count_law.hpp"

namespace photonsync::payload {

/// Writes ln P(0)/P(1) of each symbol, for fair bits. Where neighbours matter, it is given all the
/// symbols, by the BCJR algorithm.
void soft_bits(const std::vector<PerPattern>& chances, const Patterns& patterns, float* llr);

}  // namespace photonsync::payload

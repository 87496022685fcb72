#pragma once

#include <cstdint>
#include <vector>

#include "model/slots.hpp"

namespace photonsync::demod {

/// How many of the `known` slots their counts surely contradict. Flashes do not count.
int count_mismatches(const model::Slots& known, const std::vector<std::uint32_t>& counts);

}  // namespace photonsync::demod

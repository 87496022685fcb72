#pragma once

#include <cstdint>

#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"

namespace photonsync::search {

/// A preamble of so many pulses that is unlike itself at every shift of whole slots, and unlike one
/// symbol or two in turn. Its first pulse is in the first slot and its last in the last, so that
/// payload at another phase cannot explain it. One seed gives one result.
Preamble search_symbols(int length, const Modulation& modulation, std::uint64_t seed,
                        const Progress& progress = {});

}  // namespace photonsync::search

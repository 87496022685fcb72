#pragma once

#include "search/bits.hpp"

namespace photonsync::search {

/// The maximum-length sequence, of degree 2 to 16, whose length is nearest. It is the one that
/// scipy.signal.max_len_seq gives.
Bits nearest_m_sequence(int length);

}  // namespace photonsync::search

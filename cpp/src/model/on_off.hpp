#pragma once

#include "base/require.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync::model {

/// For all that takes random payload to be fair slots: the paper's synchronizer and its theory.
inline void require_on_off(const Preamble& preamble) {
  require(preamble.modulation().is_on_off(), "the modulation", preamble.modulation().name(),
          "ook for the correlation synchronizer; the whole receiver takes any");
}

}  // namespace photonsync::model

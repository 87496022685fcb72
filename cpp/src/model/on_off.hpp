#pragma once

#include "base/require.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync::model {

/// For the paper's synchronizer and its theory, which assume that payload slots are lit at random.
inline void require_on_off(const Preamble& preamble) {
  require(preamble.modulation().is_on_off(), "the modulation", preamble.modulation().name(),
          "ook for the correlation synchronizer; the whole receiver takes any");
}

}  // namespace photonsync::model

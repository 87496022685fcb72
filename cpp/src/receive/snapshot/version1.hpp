#pragma once

#include <string_view>

#include "receive/snapshot/snapshot.hpp"

namespace photonsync {

/// Reads a detector that release 0.1 saved.
Snapshot read_version1(std::string_view saved, const Setup& setup);

}  // namespace photonsync

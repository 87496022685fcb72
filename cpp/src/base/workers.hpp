// One job on several threads, with progress and cancellation.
#pragma once

#include <cstdint>
#include <functional>

#include "photonsync/progress.hpp"

namespace photonsync {

/// Runs `work` once on each of up to `threads` threads, the caller's among them, and waits for all.
///
/// `work` must call the Progress that it is given several times a second. On the caller's thread
/// that calls `tell`. A throw from `tell` or from any `work` stops the rest and reaches the caller.
void run_on_threads(std::uint64_t threads, const std::function<void(const Progress&)>& work,
                    const std::function<void()>& tell);

}  // namespace photonsync

// The evidence so far that the frames do not fit the link.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "photonsync/timing.hpp"
#include "receive/diagnostics/edge_leak.hpp"

namespace photonsync {

/// How one preamble fitted.
struct PreambleFit {
  EdgeLeak::Placing at;
  double signal;
  double misfit;  ///< see Timing
  /// Whether clock error, and not the link, may have blurred its edges.
  bool blurred;
  /// Whether its start is known but not its clock. EdgeLeak is then used, and not `misfit`.
  bool shows_leak;
};

struct FrameChecks {
  std::uint64_t misfit_frames = 0;  ///< see LinkCheck
  double misfit_sum = 0;
  EdgeLeak leak;
  std::vector<std::uint64_t> first_preamble;  ///< the photons in each of its slots

  void add(const model::Slots& preamble, const model::Light& light, const PreambleFit& fit) {
    // Blurred frames count as 0, or the few with scattered edges would bias the mean.
    ++misfit_frames;
    misfit_sum += fit.blurred ? 0 : fit.misfit;
    if (fit.shows_leak) leak.add(preamble, light, fit.at, fit.signal);
  }
  void add(const FrameChecks& later) {
    misfit_frames += later.misfit_frames;
    misfit_sum += later.misfit_sum;
    leak = {leak.excess + later.leak.excess, leak.variance + later.leak.variance,
            leak.harmless + later.leak.harmless};
  }
  /// In standard deviations, over all the frames.
  double misfit() const {
    return misfit_sum / std::sqrt(std::max(static_cast<double>(misfit_frames), 1.0));
  }
  void forget_misfit() { *this = {0, 0, {}, first_preamble}; }
  bool contradict(const Link& link) const {
    return LinkCheck(link, misfit_frames, misfit_sum).failed() || leak.is_significant();
  }
};

}  // namespace photonsync

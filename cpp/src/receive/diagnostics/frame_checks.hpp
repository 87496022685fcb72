// What the frames so far say against the link.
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
  /// Whether an unsure clock, and not the link, may have blurred its edges.
  bool blurred;
  /// Whether its own light fixed its start but not its clock, so that `misfit` cannot serve.
  bool shows_leak;
};

struct FrameChecks {
  std::uint64_t misfit_frames = 0;  ///< see LinkCheck
  double misfit_sum = 0;
  EdgeLeak leak;
  std::vector<std::uint64_t> first_preamble;  ///< the photons in each of its slots

  void add(const model::Slots& preamble, const model::Light& light, const PreambleFit& fit) {
    // Blurred frames still count, or the few that are ragged by chance would speak for all.
    ++misfit_frames;
    misfit_sum += fit.blurred ? 0 : fit.misfit;
    if (fit.shows_leak) leak.add(preamble, light, fit.at, fit.signal);
  }
  /// In standard deviations, over all the frames.
  double misfit() const {
    return misfit_sum / std::sqrt(std::max(static_cast<double>(misfit_frames), 1.0));
  }
  void forget_misfit() { *this = {0, 0, {}, first_preamble}; }
  bool contradict(const Link& link) const {
    return LinkCheck(link, misfit_frames, misfit_sum).failed() || leak.plain();
  }
};

}  // namespace photonsync

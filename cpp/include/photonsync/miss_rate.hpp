// The share of frames that the Detector does not report within half a symbol, amid random payload.
// docs/analysis.md says how it is obtained.
#pragma once

#include <cstdint>
#include <optional>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"

namespace photonsync {

struct MissOptions {
  double false_alarm = 1e-9;  ///< the receiver's setting
  /// Whether the receiver is told the link's clock error, as it is told the other impairments.
  bool clock_known = true;
  /// Sampling ends once the standard error is this share of the rate, or under `resolution`, or
  /// after about a second's work: up to four, while the error is over a fifth of the rate.
  double precision = 0.06;
  double resolution = 3e-6;
  std::uint64_t seed = 0;
};

struct MissRate {
  double rate = 0;  ///< 0 if not even the least favourable of the frames drawn was missed
  double standard_error = 0;
  /// If not, the Detector refuses this preamble at that `false_alarm`, and the rate is 1.
  bool detectable = true;
};

/// On counts in the link's chips, whatever its surround. It takes any link, but is empty where
/// dead time or afterpulses act on so many photons that a few frames would take many seconds.
std::optional<MissRate> miss_rate(const Preamble& preamble, const Link& link,
                                  const MissOptions& options = {}, const Progress& progress = {});

}  // namespace photonsync

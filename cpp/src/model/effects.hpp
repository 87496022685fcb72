// The effects that a link can have. A method lists those that it models, and refuses a link with
// any other. So a new effect is refused until the method supports it.
#pragma once

#include <string>

#include "photonsync/link.hpp"

namespace photonsync::model {

/// A set of the effects below, joined with `|`.
using Effects = unsigned;

/// How a link can differ from the paper's, which has one detector and a dark surround.
namespace effect {
constexpr Effects jitter = 1U << 0;
constexpr Effects spread = 1U << 1;    ///< an exponential path delay
constexpr Effects response = 1U << 2;  ///< a measured path delay
constexpr Effects dead_time = 1U << 3;
constexpr Effects paralysis = 1U << 4;  ///< a lost photon restarts that dead time
constexpr Effects afterpulse = 1U << 5;
constexpr Effects clock_error = 1U << 6;
constexpr Effects fading = 1U << 7;
constexpr Effects extinction = 1U << 8;
constexpr Effects detectors = 1U << 9;  ///< they are listed one by one
constexpr Effects payload = 1U << 10;   ///< the surround is random bits
constexpr Effects duty = 1U << 11;
constexpr Effects distortion = 1U << 12;
constexpr Effects crosstalk = 1U << 13;
constexpr Effects delay = 1U << 14;  ///< of some detector

/// Those that move a photon in time.
constexpr Effects smear = jitter | spread | response;
/// Those by which a count changes the counts after it.
constexpr Effects memory = dead_time | paralysis | afterpulse;
/// Those that leave Poisson photons in rectangular symbols, on a true clock.
constexpr Effects rectangular = extinction | detectors | payload;
/// Those that leave the photons Poisson, given the bits.
constexpr Effects poisson = rectangular | smear | clock_error;
/// Those by which light does not just fill its symbols.
constexpr Effects shape = duty | distortion;
/// All that the receiver's likelihood allows for, once the delays are removed.
constexpr Effects received = poisson | memory | fading | shape | crosstalk;
}  // namespace effect

Effects effects_of(const Link& link);

/// Whether the link has no effect but those accepted.
inline bool has_only(const Link& link, Effects accepted) {
  return (effects_of(link) & ~accepted) == 0;
}

/// Throws std::invalid_argument unless the link is valid and has no effect but those accepted. The
/// message reads "the link has <setting>, but <reason>".
void require_only(const Link& link, Effects accepted, const std::string& reason);

}  // namespace photonsync::model

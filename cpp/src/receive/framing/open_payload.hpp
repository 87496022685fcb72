// A payload whose symbols are still coming: which of them belong to it, and who gets them.
#pragma once

#include <cstdint>
#include <vector>

#include "photonsync/detector.hpp"
#include "receive/framing/run_end.hpp"
#include "receive/tuning.hpp"

namespace photonsync::framing {

/// What has been read of some slots in a row.
struct SoftSlots {
  std::vector<float> llr;  ///< ln P(dark)/P(lit)
  std::vector<std::uint64_t> photons;
};

std::vector<std::uint8_t> likelier_bits(const std::vector<float>& llr);

struct OpenPayload {
  /// The slots that are read but not given out. Darkness waits here until more light follows it.
  SoftSlots held;
  std::int64_t given = 0;  ///< symbols
  RunEnd light{tuning::pause_nats, tuning::longest_pause};

  /// Weighs the symbols that are new in `held`. Those that are not `plain` are too faint to be told
  /// from the background, whatever their soft values. Returns whether any has light.
  bool follow_light(const std::vector<bool>& plain);
  /// Moves the symbols that surely belong to the payload to `frame`, as far as that holds them, and
  /// returns their soft bits. `last` says that no more will be read.
  BitBlock give(const DetectorSettings& settings, bool last, Frame& frame);
};

}  // namespace photonsync::framing

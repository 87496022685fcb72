// A payload that is still arriving: which symbols belong to it, and their delivery.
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

  /// Tests the symbols that are new in `held` for light, and returns whether any has some. Those
  /// that are not `above_background` count as dark, whatever their soft values.
  bool follow_light(const std::vector<bool>& above_background);
  /// Moves the symbols that surely belong to the payload to `frame`, as far as that holds them, and
  /// returns their soft bits. `last` says that no more will be read.
  BitBlock give(const DetectorSettings& settings, bool last, Frame& frame);
};

}  // namespace photonsync::framing

// The fixed threshold with which firmware or an FPGA compares the correlation C, for one link.
// docs/firmware.md describes it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"

namespace photonsync {

struct FirmwareThreshold {
  std::int64_t value = 0;  ///< the least C that makes a frame
  /// Upper limits on the chance of a false frame in a symbol, in darkness and in random payload.
  double dark_false_alarm = 0;
  double payload_false_alarm = 0;
  double miss = 0;      ///< about the share of frames whose peak stays below `value`
  std::string warning;  ///< what choose() could not achieve, and the remedy; or empty
};

/// What each threshold does for one preamble on one link.
class FirmwareThresholds {
 public:
  FirmwareThresholds(const Preamble& preamble, const Link& link, const Progress& progress = {});

  FirmwareThreshold at(std::int64_t value) const;
  /// The lowest threshold that meets `false_alarm` in both darkness and random payload. If it would
  /// miss over 1 frame in 10,000 and the link's surround is dark, it is lowered, as far as darkness
  /// allows. Either shortfall gives a warning.
  FirmwareThreshold choose(double false_alarm = 1e-9) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

/// The most counts that a chip of this link holds, at six standard deviations and leaving fading
/// aside. The embedded detector clips counts at photonsync_embedded_count_limit().
double most_chip_counts(const Link& link);

}  // namespace photonsync

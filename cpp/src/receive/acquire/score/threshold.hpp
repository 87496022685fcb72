// The thresholds that a false-alarm level sets for a window of light.
#pragma once

#include "model/slots.hpp"
#include "photonsync/detector.hpp"
#include "photonsync/link.hpp"

namespace photonsync {

/// Peaks are placed on a grid of this many lags a symbol.
constexpr int lags_per_symbol = 16;

struct ScoreRule {
  double false_alarm = 0;
  /// A frame's score is above this.
  double threshold = 0;
  /// A correlation above this passes in any light, so the permutation test can be skipped.
  double clear = 0;
  /// Nearly every frame that passes has a peak above this at a whole cell.
  double nominate = 0;
  /// Half a cell from such a frame, the predicted score is still above this.
  double refine = 0;
  /// Symbols may be longer or shorter than the link's by `stretch_steps` of `stretch_step`.
  int stretch_steps = 0;
  double stretch_step = 0;

  double stretch_range() const { return stretch_steps * stretch_step; }
  /// Whether the permutation test can pass a window whose correlation is under `clear`.
  bool uses_tail() const { return threshold != clear; }
};

/// The rule that keeps false frames under the settings' `false_alarm` a symbol, over all the lags
/// and rates that they have searched. No light passes it unless reachable().
ScoreRule score_rule(const model::Slots& preamble, const DetectorSettings& settings,
                     const Link& link);
bool reachable(const model::Slots& preamble, const ScoreRule& rule);
/// Throws std::invalid_argument, naming the lowest level that can be reached.
[[noreturn]] void refuse_false_alarm(const model::Slots& preamble, const DetectorSettings& settings,
                                     const Link& link);

}  // namespace photonsync

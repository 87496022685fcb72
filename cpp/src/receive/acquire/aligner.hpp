#pragma once

#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/edge_drift.hpp"
#include "receive/acquire/recent_light.hpp"
#include "receive/acquire/score/nominator.hpp"
#include "receive/acquire/score/window_score.hpp"

namespace photonsync {

/// Moves a nominee from the scanner's coarse grid to the best of the fine lags and rates.
class Aligner {
 public:
  struct Result {
    Alignment at;
    double score = 0;
    /// Whether the score was so low that the fine lags were not tried.
    bool hopeless = false;
  };

  Aligner(const model::Slots& preamble, const ScoreRule& rule);

  /// The correlation at the nominee itself.
  Result as_nominated(const RecentLight& light, const Nominee& nominee);
  Result align(const RecentLight& light, const Nominee& nominee);
  Drift drift(const RecentLight& light, const Alignment& at, const model::Levels& levels);
  /// Searches for the true rate of a frame that drifts, even outside the rule's range. Returns `at`
  /// if no rate is better.
  Alignment at_own_rate(const RecentLight& light, const Alignment& at, double drift);

  /// The most by which at_own_rate() moves an end of the preamble, in symbols.
  static constexpr int reach = 3;

 private:
  struct Trial {
    Alignment at;
    WindowScore::Quick quick;
  };

  void count(const RecentLight& light, const Alignment& at);
  Trial trial(const RecentLight& light, const Alignment& at);
  /// Tries `steps` either side of the best trial so far, in time or in rate.
  void try_around(const RecentLight& light, int steps, double stretch_step, double range);
  const Trial& best() const;
  double best_prediction() const;
  /// The highest permutation score of the trials from `first` on. It stops at one that passes.
  double best_tail(const RecentLight& light, std::size_t first);

  ScoreRule rule_;
  int ones_;
  WindowScore score_;
  EdgeDrift drift_;
  std::vector<Trial> trials_;
  SymbolCounts counts_;
};

}  // namespace photonsync

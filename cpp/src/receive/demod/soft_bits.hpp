// From the likelihood of each pattern of slots to each slot's odds, by the BCJR algorithm.
#pragma once

#include <cstddef>
#include <vector>

#include "model/trellis/slot_likelihood.hpp"

namespace photonsync::demod {

/// The log-likelihood of each pattern in each window; see model/trellis/patterns.hpp.
struct PatternLogs {
  std::size_t windows = 0;
  int memory = 2;
  std::vector<float> logs;

  void weigh(model::SlotLikelihood& likelihood, const model::PlacedPhotons& photons,
             const model::SlotConditions& slots, double blur);
  /// Makes a window's likelihoods the mean of its own and another's, which has that `chance` given
  /// all the light.
  void mix(std::size_t window, const PatternLogs& other, double chance);
  /// Writes ln P(dark)/P(lit) of each slot. A slot whose `on_chance` is not 0 or 1 is taken to be
  /// either at even odds, as a decoder expects. It uses up the logs.
  void slot_odds(const std::vector<float>& on_chance, std::vector<float>& llr);
};

}  // namespace photonsync::demod

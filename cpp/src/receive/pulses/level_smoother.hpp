// A rate that may change from block to block, from the photons that each block had.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "receive/tuning.hpp"

namespace photonsync::pulses {

/// The photons attributed to one source, and the pulses or slots for which the detector was live.
struct Exposure {
  double photons = 0, live = 0;

  /// The priors keep the rate above 0 and finite.
  double rate() const { return (photons + 0.5) / std::max(live, 0.05); }
};

/// Each block's rate is an exponentially weighted mean over its neighbours. The decay is chosen by
/// leave-one-out cross-validation, and there is none if the rate is `steady`.
inline std::vector<double> smooth_rates(const std::vector<Exposure>& blocks, bool steady) {
  std::vector<Exposure> around(blocks.size());
  std::vector<double> rates(blocks.size());
  double best = -HUGE_VAL;
  for (const double kept : {1.0, 0.85, 0.5, 0.1}) {
    Exposure before, after;
    for (std::size_t block = 0; block < blocks.size(); ++block) {
      around[block] = before;
      before = {kept * (before.photons + blocks[block].photons),
                kept * (before.live + blocks[block].live)};
    }
    double fit = kept == 1 ? tuning::change_nats : 0;
    for (std::size_t block = blocks.size(); block-- > 0;) {
      const Exposure& own = blocks[block];
      around[block] = {around[block].photons + after.photons, around[block].live + after.live};
      after = {kept * (after.photons + own.photons), kept * (after.live + own.live)};
      const double rate = around[block].rate();
      fit += own.photons * std::log(rate) - rate * own.live;
    }
    if (fit <= best) continue;
    best = fit;
    for (std::size_t block = 0; block < blocks.size(); ++block) {
      const Exposure own{around[block].photons + blocks[block].photons,
                         around[block].live + blocks[block].live};
      rates[block] = (kept == 1 ? before : own).rate();
    }
    if (steady || blocks.size() < 4) break;
  }
  return rates;
}

}  // namespace photonsync::pulses

// How often the correlation C reaches a threshold where there is no frame.
//
// The chance in a symbol is at most the sum over its lags of P(C >= threshold), and each term is at
// most Chernoff's bound, exp(K(tilt) - tilt * threshold), where K is the cumulant generating
// function of C. Any tilt gives a true bound, so a grid of them serves. Where chips are so fine
// that C seldom changes from one to the next, the expected number of its rises through the
// threshold is less, and takes the place of the sum.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "model/fading.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"

namespace photonsync::theory {

class FalseAlarms {
 public:
  /// Amid `surround`, whatever the link's own, and averaged over `fades`.
  FalseAlarms(const Preamble& preamble, const Link& link, Surround surround,
              std::vector<model::Fade> fades, const Progress& progress);

  /// An upper limit on the chance of a false frame in one symbol.
  double chance(std::int64_t threshold) const;

 private:
  using ByTilt = std::array<double, 320>;

  std::vector<model::Fade> fades_;
  int phases_;  ///< the lags of a symbol are taken in this many groups
  ByTilt tilts_{};
  /// For each fade and phase in turn: the logarithm of the bound at a threshold of 0.
  std::vector<ByTilt> exponents_;
};

/// The share of one symbol's light in a slot one symbol long, against the slot's delay.
struct SlotShares {
  SlotShares(Link link, int phases);

  int symbols_before;          ///< the first slot begins this many symbols early
  std::vector<double> shares;  ///< in steps of 1 / `phases` symbol
};

}  // namespace photonsync::theory

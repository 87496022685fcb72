// The levels that arrive, by the whole likelihood.
//
// Counts are enough on an ideal link. They are not if light leaks between slots, if a detector is
// paralysed or afterpulses, or if the background is too faint to measure in one window.
#pragma once

#include "model/trellis/slot_likelihood.hpp"

namespace photonsync::demod {

/// A gamma prior on the background, from earlier light: this many photons in this many slots.
struct BackgroundMemory {
  double photons = 0;
  double slots = 0;

  /// From an estimate and its variance.
  static BackgroundMemory of(double mean, double variance);
};

/// One window's light, on its clock.
struct ScannedLight {
  model::SlotLikelihood& likelihood;
  const model::PlacedPhotons& photons;
  const model::SlotConditions& slots;  ///< described at the levels that a scan starts from
  double blur;
};

/// The factor on the signal that fits best, within about 2.5 times either way.
double scan_signal(const ScannedLight& light);

/// The posterior mean of a background that is `levels.off` to within about `error`. Each photon
/// more of it is taken from the signal, which a mean share `lit` of the slots holds; with 0, the
/// signal stays. `memory` is the prior, and becomes the posterior.
model::Levels scan_background(const ScannedLight& light, model::Levels levels, double error,
                              double lit, BackgroundMemory& memory);

}  // namespace photonsync::demod

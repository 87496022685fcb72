// The on and off rates of one frame, given its start.
#pragma once

#include <vector>

#include "model/frame_photons.hpp"

namespace photonsync::model {

/// With fewer on or off symbols than this, the two neighbours weigh in the levels.
constexpr int least_level_symbols = 12;

/// Photons seen where the rate is `on` × the on level + `off` × the off level + `other`.
struct Term {
  double count, on, off, other;

  double rate(Levels levels) const { return on * levels.on + off * levels.off + other; }
};

/// A Poisson likelihood of the two levels. Each level has a gamma prior that is worth half a
/// photon, so that darkness never makes a stray photon impossible.
struct LevelModel {
  std::vector<Term> terms;
  /// Single photons in bulk, in whole blocks of `level_block`: the waveform's level at each, and
  /// its `other` rate. They weigh in the levels, but not in the value that marginal() returns.
  std::vector<float> lit, others;
  Levels exposure;          ///< the live time at each level
  double count_scale = 1;   ///< multiplies every count
  double typical_rate = 1;  ///< the prior's mean
  /// Whether to return the maximum likelihood, without the prior. When links are compared, the
  /// prior's bias would add up over the frames and favour too wide a smear.
  bool fitted = false;

  double prior_count() const { return fitted ? 0.02 : 0.5; }

  /// The log-likelihood with the levels integrated out by Laplace's method, for on >= off.
  /// `levels` is a first guess, and becomes the most likely pair.
  double marginal(Levels& levels) const;
  /// The estimate without the prior's half photon, from the most likely pair.
  Levels unbiased(Levels levels) const;
};

}  // namespace photonsync::model

// The counts of a stretch of symbols, sorted into bins, and the levels that explain them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/payload/count_law.hpp"

namespace photonsync::payload {

/// Bins are a quarter of a photon wide up to 64, and then 1/64 of the count. No bin is empty.
struct CountHistogram {
  std::vector<std::uint16_t> bin_of;  ///< each symbol
  std::vector<double> counts;         ///< the mean in each bin
  std::vector<float> symbols;         ///< how many are in each bin

  void fill(const double* photons, std::size_t size);
  std::size_t bins() const { return counts.size(); }
};

/// What was known of the levels before a stretch of symbols.
struct LevelPrior {
  Levels levels;
  double symbols;         ///< how many symbols of each bit that knowledge is worth
  double gain_deviation;  ///< of ln(gain) at the stretch's first symbol
};

/// One way for the light to be: a multiple of the off level, and of the on level's excess.
struct Gain {
  double off = 1;
  double keyed = 1;

  Levels of(Levels levels) const {
    return {off * levels.off + keyed * (levels.on - levels.off), off * levels.off};
  }
};

/// The counts as a mixture of patterns of unknown bits.
struct Mixture {
  Levels levels;          ///< at a gain of 1
  double ones = 0.5;      ///< the share of the bits
  double dispersion = 1;  ///< the counts' variance about their patterns' means, over the law's
};

/// Improves a mixture by expectation-maximization (EM), where `weights[bin × gains + gain]` symbols
/// are in each bin at each gain. With `fit_dispersion`, the law's follows the counts.
Mixture fit_mixture(const CountHistogram& histogram, const std::vector<Gain>& gains,
                    const std::vector<float>& weights, const Patterns& patterns,
                    const LevelPrior& prior, Mixture mixture, CountLaw& law,
                    bool fit_dispersion = false);

/// The log-likelihood of the counts in steady light.
double steady_evidence(const CountHistogram& histogram, const PatternPosterior& posterior);

/// Whether a steady mixture fits every part of the stretch, as far as a quick test can tell.
bool looks_steady(const CountHistogram& histogram, const Patterns& patterns, const Mixture& mixture,
                  const CountLaw& law);

}  // namespace photonsync::payload

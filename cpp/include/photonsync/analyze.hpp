// Exact figures for one preamble under the correlation synchronizer. See docs/analysis.md.
//
// They need photons that are Poisson at each fading gain, so every function throws
// std::invalid_argument for a link with dead time or afterpulses. Lags count in chips from the chip
// boundary nearest the true start.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "photonsync/ties.hpp"

namespace photonsync {

struct AnalysisOptions {
  Ties ties = Ties::middle;
  /// Symbols searched on each side of the true start. The default is the preamble's length.
  std::optional<double> window;
  /// Lets timing_error() and slip_risk() take dead time and afterpulses, by way of a Poisson link
  /// with the same counted rates. The figures are then estimates, as in a search.
  bool estimate = false;
};

/// The law of the estimate minus the start, for the maximum within half a symbol of the start.
struct TimingError {
  double mse = 0;         ///< in symbols squared
  double bias = 0;        ///< the mean, in symbols
  double first_edge = 0;  ///< where bin 0 begins, in symbols
  double bin_width = 0;   ///< half a chip
  std::vector<double> probabilities;
};

/// The union bound on the chance of an error of half a symbol or more. It may exceed 1.
struct SlipRisk {
  double bound = 0;
  int first_symbol = 0;           ///< the lag of by_symbol[0], in symbols
  std::vector<double> by_symbol;  ///< the terms of the bound, summed by the nearest whole symbol
};

struct Analysis {
  TimingError error;
  SlipRisk slips;
};

struct SlipEstimate {
  double probability = 0;
  double standard_error = 0;
  std::uint64_t slips = 0;  ///< how many of the weighted trials slipped
};

/// The moments of the correlation C, one entry for each lag asked for.
struct CorrelationMoments {
  std::vector<double> mean;
  std::vector<double> variance;
  std::vector<double> covariance;  ///< with C at the reference lag
};

/// Both timing_error() and slip_risk().
Analysis analyze(const Preamble& preamble, const Link& link, const AnalysisOptions& options = {},
                 const Progress& progress = {});

TimingError timing_error(const Preamble& preamble, const Link& link,
                         const AnalysisOptions& options = {}, const Progress& progress = {});

SlipRisk slip_risk(const Preamble& preamble, const Link& link, const AnalysisOptions& options = {},
                   const Progress& progress = {});

/// The chance of a slip itself, without bias, by importance sampling.
SlipEstimate sample_slips(const Preamble& preamble, const Link& link, std::uint64_t trials,
                          std::uint64_t seed, const AnalysisOptions& options = {},
                          const Progress& progress = {});

/// `offset` is the true start minus the nearest chip boundary, in symbols. Without one, the
/// moments are those over a uniformly random offset.
CorrelationMoments correlation_moments(const Preamble& preamble, const Link& link,
                                       const std::vector<std::int64_t>& lags,
                                       std::int64_t reference = 0,
                                       std::optional<double> offset = {},
                                       const Progress& progress = {});

}  // namespace photonsync

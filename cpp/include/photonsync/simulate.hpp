#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "photonsync/estimator.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "photonsync/tally.hpp"
#include "photonsync/ties.hpp"

namespace photonsync {

/// What one trial is: a frame sent through the link, and a search for it near its true start.
struct Experiment {
  Preamble preamble;
  Link link{};
  std::uint64_t seed = 0;
  /// Symbols searched on each side of the chip boundary nearest the true start. If empty, the
  /// preamble's length.
  std::optional<double> window{};
  Ties ties = Ties::middle;
  Estimator estimator = Estimator::correlation;
  bool tags = false;  ///< whether `bayes` sees time tags in place of counts
  /// The true start minus the nearest chip boundary, in symbols. If empty, it is drawn each trial.
  std::optional<double> offset{};

  /// Throws std::invalid_argument for a setting out of range.
  void validate() const;
  /// The window in chips: the lags run from -reach() to reach().
  std::int64_t reach() const;
  /// About how many bytes each thread needs.
  double memory() const;
};

/// Which trials to run, and what to keep. A trial depends on the experiment and its number alone.
struct Trials {
  std::uint64_t first = 0;
  std::uint64_t count = 0;
  int threads = 1;
  int bins = 0;  ///< of the histogram
  bool errors = false;
  bool moments = false;
  bool correlations = false;
};

/// The vectors are empty unless asked for.
struct Simulation {
  Tally tally;
  std::vector<std::uint64_t> histogram;  ///< errors in equal bins from -0.5 to 0.5 symbol
  std::vector<double> errors;            ///< each trial's estimate minus its true start
  /// Of the correlation at each lag. The covariance is with lag 0.
  std::vector<double> mean, variance, covariance;
  std::vector<std::int64_t> correlations;  ///< a row of lags for each trial
};

/// The result is the same for any number of threads and any instruction set.
Simulation simulate(const Experiment& experiment, const Trials& trials,
                    const Progress& progress = {});

}  // namespace photonsync

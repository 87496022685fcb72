// Monte Carlo of the whole receiver: frames amid random payload, through the streaming Detector.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "photonsync/simulate.hpp"

namespace photonsync {

/// A trial is one frame in a stream of them. Random payload surrounds it, whatever the link's
/// `surround`. The receiver is told the link's impairments, but with a `payload` not its clock
/// error.
struct ReceiverExperiment {
  Preamble preamble;
  Link link{};
  std::uint64_t seed = 0;
  Ties ties = Ties::middle;
  Estimator estimator = Estimator::bayes;
  bool tags = false;  ///< whether the receiver sees time tags in place of counts
  double false_alarm = 1e-9;
  std::int64_t payload = 0;  ///< bits to demodulate after each preamble
  /// The payloads of each run, in place of random bits. Their soft bits are then kept.
  std::shared_ptr<const std::vector<std::uint8_t>> data{};
  /// Whether the receiver is told each frame's start, clock and levels, and so only demodulates.
  bool told = false;

  /// About how many bytes each thread needs.
  double memory() const;
  /// Frames share a stream in runs of this many, so a run costs the same whole or in part.
  std::uint64_t frames_per_run() const;
};

/// Counts that add exactly, however the trials were split among them.
struct ReceiverTally {
  /// Of the frames reported. A slip is one that is misplaced by half a symbol or more.
  Tally timing;
  std::uint64_t lost = 0;          ///< frames for which nothing was reported
  std::uint64_t false_frames = 0;  ///< reports that overlap no preamble
  std::uint64_t bits = 0;          ///< in the payloads of the frames found, like the rest
  std::uint64_t bit_errors = 0;
  ExactSum bit_error_squares;  ///< of each frame's number of errors
  /// The errors of the same demodulator on the same light, between the true boundaries.
  std::uint64_t perfect_clock_errors = 0;

  std::uint64_t trials() const { return timing.trials + lost; }
  std::uint64_t misses() const { return timing.slips + lost; }
  ReceiverTally& operator+=(const ReceiverTally& other);
};

/// The vectors are as in Simulation. The error of a lost frame is NaN.
struct ReceiverSimulation {
  ReceiverTally tally;
  std::vector<std::uint64_t> histogram;
  std::vector<double> errors;
  std::vector<float> llr;  ///< with `data`, a payload for each trial; 0 for a bit that was not read
};

/// The result is the same for any number of threads. Throws std::invalid_argument for settings that
/// the Detector refuses, and for `moments` or `correlations`.
ReceiverSimulation simulate_receiver(const ReceiverExperiment& experiment, const Trials& trials,
                                     const Progress& progress = {});

}  // namespace photonsync

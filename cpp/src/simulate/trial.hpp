// One trial: draws the light by the quickest sampler that is exact for the link, and estimates the
// start. The sampler depends on the experiment alone, and every search gives the same peak.
#pragma once

#include <optional>
#include <vector>

#include "channel/chip_sampler.hpp"
#include "channel/photon_sampler.hpp"
#include "photonsync/correlate.hpp"
#include "photonsync/simulate.hpp"
#include "photonsync/timing.hpp"
#include "simulate/lane_search.hpp"
#include "simulate/vector_sampler.hpp"

namespace photonsync {

/// The sizes of a trial, and the ways in which it is run.
struct TrialPlan {
  enum class Sampler { vectors, chips, photons };

  explicit TrialPlan(const Experiment& experiment);

  VectorSampler::Recording recording() const { return {boundary, recorded, tags}; }

  std::int64_t reach;
  std::size_t boundary;  ///< whole symbols on each side, for the window and the estimator
  std::size_t recorded;  ///< symbols in all
  bool tags;             ///< whether the estimator sees them
  Sampler sampler;
  double highest_gain;  ///< a frame that fades up beyond it is left to the photon sampler
  double photons;       ///< about how many
  bool by_lanes;        ///< whether the peak comes from photons, or from counts
  double cost;          ///< roughly, in processor cycles
  double memory;
};

class Trial {
 public:
  struct Outcome {
    double error;
    double std;  ///< negative if the estimator gives none
  };

  /// `experiment` must outlive it. `poll` is called often within a long trial.
  Trial(const Experiment& experiment, const TrialPlan& plan, Progress poll);
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;

  Outcome run(std::uint64_t number);
  /// Only draws the light, and gives the true start's offset in chips.
  double draw(std::uint64_t number);

  /// Of the last trial: the true start in symbols, the counts, and C at each lag of the window.
  double start() const { return schedule_.starts[0]; }
  std::vector<std::uint64_t> counts();
  void correlate(std::int64_t* out);

 private:
  void draw_chips(Random& random);
  void draw_photons(Random& random);
  void keep_tags();
  void bin_batch();
  void count_binned();
  void count_batch();
  std::int64_t peak();
  Timing time(BayesTimer& timer, double peak);
  template <typename Action>
  auto with_counts(Action action);
  std::size_t chips(std::size_t symbols) const {
    return symbols * static_cast<std::size_t>(link_.chips);
  }

  const Experiment& experiment_;
  const Link& link_;
  TrialPlan plan_;
  Progress poll_;
  std::size_t first_lag_;
  std::size_t searched_;  // chips under the preamble at some lag

  Schedule schedule_;
  PhotonSampler photon_sampler_;
  ChipSampler chip_sampler_;
  std::optional<VectorSampler> vector_sampler_;
  std::optional<LaneSearch> lane_search_;
  Correlator correlator_;
  std::optional<BayesTimer> timer_;

  bool is_binned_ = false;  // whether `binned_` holds the trial
  bool counted_ = false;    // whether `photon_counts_` does
  BinnedPhotons binned_;
  std::vector<Photon> batch_;
  std::vector<double> times_;
  std::vector<std::uint8_t> detectors_;
  std::vector<std::uint32_t> photon_counts_;
  std::vector<std::uint64_t> chip_counts_;
};

}  // namespace photonsync

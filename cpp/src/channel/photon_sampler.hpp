// The channel, photon by photon: emission, path delay, jitter, dead time and afterpulses.
#pragma once

#include <vector>

#include "channel/counter.hpp"
#include "channel/transmitter.hpp"
#include "photonsync/channel.hpp"

namespace photonsync {

/// Merges two runs that are each in order of time: from `first` to `middle`, and from there on.
void merge_by_time(std::vector<Photon>& photons, std::size_t first, std::size_t middle,
                   std::vector<Photon>& scratch);

class PhotonSampler {
 public:
  /// `link` must outlive it.
  explicit PhotonSampler(const Link& link);

  /// How long before a recording the light must begin, for the link to be in its steady state.
  double warm_up() const;
  /// About how many bytes it needs when the fading gain is `gain`.
  double memory(double gain) const;

  /// Records from `begin` to `end`. The transmitter must start at `begin - warm_up()`.
  void restart(double begin, double end, Random& random);
  /// Appends the next batch of counts, in order of time. It does a bounded amount of work.
  void advance(Transmitter& transmitter, Random& random, std::vector<Photon>& photons);
  /// Every count before this time has been given out.
  double settled() const { return settled_; }
  bool finished() const { return settled_ >= end_; }

 private:
  struct Detector {
    Photodetector rates;
    Counter counter;
    double wait = 0;  // until the next photon is emitted, in mean photons
    std::vector<double> arrivals{};
  };

  void emit(double until, Random& random);
  double delay(Random& random) const;
  std::size_t sort_settled(std::vector<double>& arrivals) const;
  void record(std::size_t index, Random& random, std::vector<Photon>& photons);

  const Link& link_;
  bool smeared_;
  bool has_memory_;
  double earliest_;  // the most by which jitter brings a photon forward
  double latest_;    // the most by which a photon is delayed
  std::vector<double> response_sums_;
  std::vector<Detector> detectors_;
  std::vector<Photon> merged_;
  Stretch stretch_;
  double begin_ = 0;
  double end_ = 0;
  double now_ = 0;
  double settled_ = 0;
};

}  // namespace photonsync

// Finds the few lags at which a preamble of pulses is worth examining.
//
// Each photon votes for the lags that would put a lit slot on it, so the work is proportional to
// the photons. A vote is the root of a count, so a few bright pulses cannot pass for many.
#pragma once

#include <cstdint>
#include <vector>

#include "model/frame_photons.hpp"
#include "receive/pulses/marker.hpp"

namespace photonsync::pulses {

/// Where to look for a preamble: its middle and its slots' length, each to within its reach.
struct Guess {
  double middle, reach;
  double period, period_reach;
};

class Nominator {
 public:
  /// The slots' length may differ from `period` by a share `range` of it.
  Nominator(const Layout& layout, model::Range gate, double period, double range);

  std::size_t lanes() const { return periods_.size(); }
  /// How far from a preamble's middle the light is read.
  double reach() const { return reach_; }
  /// The candidates with their middle from 0 to `length` whose evidence may reach `nats`, in order.
  const std::vector<Guess>& nominate(const std::vector<model::Event>& events, double length,
                                     double nats);

 private:
  struct Peak {
    std::int32_t votes;
    std::size_t lag, lane;
  };
  /// Sums over the boxes that begin in one part of the light.
  struct Moments {
    double sum = 0, squares = 0;
  };

  void fill_boxes(const std::vector<model::Event>& events);
  /// The votes that a window from this part on must have.
  double least_votes(std::size_t part, double deviations) const;
  void vote(std::size_t lane);
  void keep_peaks(std::size_t lane, std::size_t part, std::int32_t least);

  Layout layout_;
  double cell_;  // a box, which takes in one pulse, is four of these
  double reach_;
  double first_;      // where cell 0 begins
  std::size_t part_;  // the lags that share a threshold: about a quarter of the preamble
  double period_reach_;
  std::vector<double> periods_;
  std::vector<std::vector<std::size_t>> taps_;  // for each lane, from a lag to its pulses' boxes

  std::size_t lags_ = 0;
  double scale_ = 1;
  std::vector<float> cells_;         // all 0 between calls
  std::vector<std::size_t> groups_;  // the first cell of each group of boxes that holds light
  std::vector<float> group_counts_;
  std::vector<std::int32_t> group_votes_, votes_, least_;
  std::vector<Moments> moments_;
  std::vector<std::vector<Peak>> peaks_;  // of each part
  std::vector<Guess> guesses_;
};

}  // namespace photonsync::pulses

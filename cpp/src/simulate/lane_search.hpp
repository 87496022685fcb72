// The correlation peak straight from photons. As the lag grows by a symbol, every photon passes
// from one weight of the preamble to the one before, at its own phase. So give each symbol of lag a
// lane, and add each photon's row of taps to the bin of its phase: the running sum over the bins is
// then C at all lags of those lanes.
//
// With many chips a bin holds several phases, and those near the peak are gone through photon by
// photon. Where the window is wide, a LaneScreen picks the lanes that are worth summing.
#pragma once

#include <optional>
#include <vector>

#include "photonsync/peak.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/progress.hpp"
#include "simulate/binned_photons.hpp"
#include "simulate/lane_screen.hpp"

namespace photonsync {

using TrialPeak = Peak<std::int64_t, std::int64_t>;

class LaneSearch {
 public:
  /// Roughly, in processor cycles, for a trial with about this many photons.
  static double cost(const Preamble& preamble, int chips, std::int64_t reach, double photons);

  /// The preamble begins at symbol `boundary`, and lags up to `reach` chips from there count. A
  /// trial has about `photons`.
  LaneSearch(const Preamble& preamble, int chips, std::size_t boundary, std::int64_t reach,
             double photons);

  /// Lags count from the boundary, and the value is C less some constant. Empty if a bin has more
  /// photons than it can hold, which is 16,383.
  std::optional<TrialPeak> peak(const BinnedPhotons& photons, const Progress& progress);

 private:
  template <typename Tap>
  struct Tables {
    AlignedVector<Tap> taps;
    AlignedVector<Tap> steps;
    AlignedVector<Tap> spare_steps;  // all 0; clearing them beside other work is nearly free
    AlignedVector<SumOf<Tap>> ends;
    AlignedVector<SumOf<Tap>> tops;
  };
  struct Lane {
    std::size_t number;
    std::size_t in_group;
    std::int32_t start;  // C where it begins
  };
  struct Lags {
    std::int64_t first;
    std::int64_t last;
  };

  bool search_screened(LaneScreen& screen, const Progress& progress);
  bool search_group(std::size_t first_lane, std::size_t end_lane, std::int32_t& value);
  template <typename Tap>
  bool search_group(Tables<Tap>& tables, LaneRange lanes, std::size_t segment_bins,
                    std::int32_t& value);
  template <typename Tap>
  void fill(Tables<Tap>& tables) const;
  template <typename Tap>
  void search_lane(const LaneSums<Tap>& sums, Lane lane, std::int32_t floor, std::int32_t slack);
  void search_photons(Lane lane, std::size_t first_bin, std::size_t end_bin, std::int32_t floor);
  void offer(Lags lags, std::int32_t value);
  std::int64_t lane_lag(std::size_t lane) const;
  int tap(std::int64_t symbol) const;

  Preamble preamble_;
  int chips_;
  std::int64_t reach_;
  std::size_t lanes_;
  std::uint32_t first_symbol_;  // at which the preamble begins in lane 0
  int shift_;                   // a bin has 2^shift phases
  std::size_t bins_;
  Tables<std::int8_t> narrow_tables_;
  Tables<std::int16_t> wide_tables_;
  std::optional<LaneScreen> screen_;

  PhotonArrays photons_{};
  AlignedVector<std::uint32_t> places_;
  std::int32_t best_ = 0;
  std::vector<Lags> maxima_;  // where C has that value, in any order
};

}  // namespace photonsync

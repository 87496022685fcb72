#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "photonsync/link.hpp"
#include "search/bits.hpp"
#include "theory/packed_bits.hpp"

namespace photonsync::search {

/// Estimates of a candidate's MSE and slip bound from its autocorrelation, in microseconds. They
/// only steer the search: every result is judged by the exact figures.
class Proxy {
 public:
  Proxy(int length, const Link& link);

  /// Takes up a candidate, and returns a number that rises with its MSE.
  double load(const Bits& bits);
  /// Its slip bound under the worse surround, over `lags` symbols each way. Gives up, with a
  /// partial sum, once that passes `limit`.
  double risk(int lags, double limit);
  /// How many symbols of lag held nearly all of the latest risk().
  int lags_that_mattered() const { return lags_that_mattered_; }
  /// The work done so far, in about nanoseconds, but the same on every machine.
  std::uint64_t work() const { return work_; }

 private:
  /// The chance that one lag matches the peak, for each surround.
  struct Chance {
    std::array<double, 2> value{};
    std::array<double, 2> logarithm{};
    double drop = 0;  ///< of the mean correlation, with rectangles, in units of the signal
  };
  struct Remembered {
    std::uint64_t key = 0;
    Chance chance;
  };

  int overlap(int lag);
  /// For a lag of `distance` symbols, at which the template has left `uncovered` on symbols and has
  /// `overhanging` on weights over the surround.
  const Chance& whole_lag(int distance, int uncovered, int overhanging);
  /// `lost` on symbols lie under off weights.
  Chance chance_of(int distance, int uncovered, int overhanging, int lost);
  double exp_if_it_counts(double logarithm);
  Chance faded(const Chance& a, double share_of_a, const Chance& b, double share_of_b, double drop);
  void add_offset(const Chance& a, const Chance& b, double along, std::array<double, 2>& sums);
  double mean_near(int lag, double time);
  double rectangle_cost(bool first_on, bool last_on);
  double smeared_cost();

  int length_;
  int chips_;
  double chip_;
  double signal_;
  double background_;
  bool smeared_;
  int reach_ = 0;                 // how many symbols away a pulse still counts
  std::vector<double> response_;  // the mean correlation of one pulse, finely sampled
  // Entries lie in the order of their first use, so that those of one candidate share cache lines.
  std::vector<std::uint16_t> place_of_hash_;  // 0 until it is used
  std::vector<Remembered> remembered_;

  theory::PackedBits bits_;
  std::vector<int> overlaps_;    // pairs of on symbols at each distance, as far as known
  std::vector<double> heights_;  // the mean correlation with rectangles; lag 0 is in the middle
  int heights_known_ = 0;        // for lags shorter than this
  int latest_lag_ = 0;
  double peak_slope_ = 0;  // the drop at a lag of one symbol
  double highest_logarithm_ = 0;
  double peak_time_ = 0;
  double peak_ = 0;
  int lags_that_mattered_ = 0;
  std::uint64_t work_ = 0;
};

}  // namespace photonsync::search

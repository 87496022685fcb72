// The loops of LaneSearch and LaneScreen, over photons and lanes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "base/dispatch.hpp"

namespace photonsync {

/// The lanes that are summed together. The last holds no lags: it counts the photons, twice each.
constexpr std::size_t lane_group = 32;
constexpr std::size_t counting_lane = lane_group - 1;
/// Phases are summed in at most this many bins.
constexpr std::size_t most_bins = 128;
/// Bins are summed in segments of at most this many.
constexpr std::size_t most_segment_bins = 8;
/// The screen cuts them into at most this many stretches.
constexpr std::size_t most_stretches = 16;

struct PhotonArrays {
  const std::uint32_t* symbols;
  const std::uint32_t* phases;
  std::size_t size;
};

/// A row of `lane_group` taps for each of `size` symbols from `first_symbol` on.
template <typename Tap>
struct TapRows {
  const Tap* taps;
  std::uint32_t first_symbol;
  std::uint32_t size;
  bool many_outside;  ///< whether it pays to drop other photons; if not, they take the next row
};

/// Twice as wide as a tap.
template <typename Tap>
using SumOf = std::conditional_t<sizeof(Tap) == 1, std::int16_t, std::int32_t>;

/// Rows of `lane_group` values. A bin has 2^`shift` phases, and a segment `segment_bins` bins.
template <typename Tap>
struct LaneSums {
  int shift;
  std::size_t segment_bins;
  std::size_t segments;
  Tap* steps;        ///< for each bin: the sum of its photons' taps, which must begin at 0
  Tap* spare;        ///< as many more, which are set to 0 for the next time
  SumOf<Tap>* ends;  ///< before the first segment and after each: the sum of the steps so far
  SumOf<Tap>* tops;  ///< for each segment, and then for all: the highest such sum after a bin
};

/// A preamble's weights, and the on and off symbols that repeat the one before.
struct Repeats {
  const std::int16_t* weights;
  std::size_t length;
  const std::uint32_t* ons;
  std::size_t on_count;
  const std::uint32_t* offs;
  std::size_t off_count;
};

/// Rows of `size` counts, one for the end of each stretch of phases. A row holds each lane's upward
/// steps so far, then its downward steps so far, and then the photons so far in each symbol.
template <typename Count>
struct StretchRows {
  Count* rows;
  std::size_t size;
  std::size_t lanes;
};

struct LaneRange {
  std::size_t first;
  std::size_t end;
};

/// For each lane of a group: C where it begins, and the highest that C is after one of its bins.
struct LaneLevels {
  std::int32_t starts[lane_group];
  std::int32_t highest[lane_group];
};

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  // Adds each photon's row to its bin, and sums the bins. False if a segment had too many photons
  // for a Tap. `places` is scratch, as long as the photons.
  template <typename Tap>
  bool sum_lanes(PhotonArrays photons, TapRows<Tap> rows, const LaneSums<Tap>& sums,
                 std::uint32_t* places);
  // Joins the lanes end to end, from C = `value`. Gives the highest C in the `whole` lanes.
  template <typename Sum>
  std::int32_t chain_lanes(const Sum* rises, const Sum* tops, std::int32_t value, LaneRange whole,
                           LaneLevels& levels);
  // A bit for each lane in which C reaches `floor`.
  std::uint32_t lanes_reaching(const LaneLevels& levels, std::int32_t floor);
  // The indices of the photons whose phases lie from `first` to before `end`. Gives how many.
  std::size_t find_phases(PhotonArrays photons, std::uint32_t first, std::uint32_t end,
                          std::uint32_t* found);
  // Fills in the photons of each row, for the symbols from `first_symbol` on. The row's last symbol
  // takes all others.
  template <typename Count>
  void count_stretches(PhotonArrays photons, std::uint32_t first_symbol, int chips,
                       const StretchRows<Count>& rows, std::size_t stretches,
                       std::uint32_t* places);
  // Fills in one row's steps from its photons, and gives their correlation at each lane's start.
  template <typename Count>
  void count_steps(const StretchRows<Count>& row, const Repeats& repeats, LaneRange lanes,
                   Count* correlations);
  // Sets each lane's ceiling, and narrows the range to those that reach `floor`.
  template <typename Count>
  LaneRange cap_lanes(const StretchRows<Count>& rows, std::size_t stretches, const Count* starts,
                      LaneRange lanes, std::int32_t floor, Count* ceilings);
)
// clang-format on

}  // namespace photonsync

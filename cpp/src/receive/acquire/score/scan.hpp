// The hot loops of the search.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"
#include "receive/input/input.hpp"

namespace photonsync {

/// Cells are scored this many at a time, wherever the pushes end.
constexpr std::int64_t cells_per_group = 64;
/// A brighter symbol is scored as this bright, so that 65,536 squares fit in 64 bits.
constexpr std::uint32_t brightest_symbol = std::uint32_t{1} << 23;

/// Sums over the symbol-long slots that end at a cell, and at every fourth cell before it. They
/// wrap around, which their differences survive.
template <typename Sum>
struct RunningSums {
  Sum* plain;
  Sum* squares;
  Sum* alternating;  ///< with the sign changing from slot to slot
};

/// The preamble as taps on the alternating sum. They stand only where a symbol is doubled.
struct ScoreTaps {
  const std::int32_t* on;  ///< cells from the window's start to each boundary between on symbols
  std::size_t on_size;
  const std::int32_t* off;
  std::size_t off_size;
  int first_weight;
  int last_weight;
  int length;
  int ones;
};

struct SlotTotals {
  std::uint64_t photons;
  std::uint32_t brightest;  ///< brightest_symbol or more, if a slot was limited to that
};

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// The photons in the symbol-long slot that ends at each cell, for whole groups of cells. Looks
  /// back three cells.
  SlotTotals sum_cells(const std::uint32_t* cells, std::size_t size, std::uint32_t* slots);

  /// Extends the sums over whole groups of slots. Looks back one symbol in each sum.
  template <typename Sum>
  void extend_sums(const std::uint32_t* slots, std::size_t size, RunningSums<Sum> sums);

  /// The signed square of the score of the window that ends at each cell, and each group's
  /// highest. Looks back the preamble's length. Sums of 32 bits give the very scores that those of
  /// 64 do, while length * (slot / 2 + 1) stays under 2^15.5.
  template <typename Sum>
  void score_windows(RunningSums<const Sum> sums, std::size_t size, const ScoreTaps& taps,
                     float* squares, float* highest);

  /// A bit for each of a group's cells that is above `level`, and is the first of the highest
  /// within a symbol. Looks three cells to either side.
  std::uint64_t mark_peaks(const float* squares, float level);
)
// clang-format on

}  // namespace photonsync

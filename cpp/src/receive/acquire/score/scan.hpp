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

/// A correlation as a sum of rows, at offsets in cells from a window's start. On the alternating
/// sum, known slots need a row only where two in a row are alike, and one at each end.
struct ScoreTaps {
  const std::int32_t* added;
  std::size_t added_size;
  const std::int32_t* taken;
  std::size_t taken_size;
  /// If these are not 0, the rows count twice, and those at the ends once with these signs.
  int first_weight;
  int last_weight;
  std::int32_t last;  ///< the offset of the last
};

/// Of the whole preamble.
struct WindowShape {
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

  /// The correlation of the window that starts at each of `size` cells of `rows`.
  template <typename Sum>
  void correlate_windows(const Sum* rows, std::size_t size, const ScoreTaps& taps, Sum* out);

  /// The signed square of its score, and each group's highest. `sums` are those at the windows'
  /// ends. Sums of 32 bits give the very scores that those of 64 do, while
  /// length * (slot / 2 + 1) stays under 2^15.5.
  template <typename Sum>
  void score_windows(const Sum* rows, RunningSums<const Sum> sums, std::size_t size,
                     const ScoreTaps& taps, WindowShape shape, float* squares, float* highest);

  /// Whether a few of a group's slots stand far above the rest.
  bool has_spike(const std::uint32_t* slots);

  /// A bit for each of a group's cells that is above `level`, and is the first of the highest
  /// within a symbol. Looks three cells to either side.
  std::uint64_t mark_peaks(const float* squares, float level);
)
// clang-format on

}  // namespace photonsync

// The hot loops of the search for pulses, and of the clock through them.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {
namespace pulses {

/// Lags that get their votes together.
constexpr std::size_t group_size = 8;

/// A row holds a value for each of so many clocks.
constexpr std::size_t clocks_in_row = 16;
/// A table has a row for each of so many places in a slot.
constexpr std::ptrdiff_t table_places = 128;

/// What one photon adds to `size` slots in a row. Each takes the table's row a slot before the
/// last.
struct RowTerm {
  const float* row;
  std::uint32_t entry, size;
  float factor;
};

/// The slots with photons, counted from the first symbol, and each one's row of log-odds.
struct SlotRows {
  const std::int32_t* slots;
  const float* rows;
  std::size_t size;
  std::int32_t order, symbol_slots;
  const std::uint8_t* known;  ///< the values of the first symbols
  std::size_t known_size;
};

}  // namespace pulses

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  /// Adds each group's votes to the lags from its first on.
  void add_votes(const std::size_t* firsts, const std::int32_t* votes, std::size_t groups,
                 std::int32_t* lags);

  void add_row_terms(const pulses::RowTerm* terms, std::size_t size, float* rows);
  /// The log-likelihood of the symbols from `first` to `last`, summed over their values. Their
  /// slots begin at `entry` or after it, and the entry that follows them is returned.
  std::size_t sum_symbol_rows(const pulses::SlotRows& slots, std::size_t entry, std::size_t first,
                              std::size_t last, float* row);
)
// clang-format on

}  // namespace photonsync

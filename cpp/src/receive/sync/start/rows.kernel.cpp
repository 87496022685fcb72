#include "receive/sync/start/rows.hpp"

#include "base/vector_scan.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

/// Lanes of two vectors of 16-bit numbers in turn, from lane `First` of each.
template <std::size_t First>
struct Interleaved {
  static constexpr int from(std::size_t lane) {
    return static_cast<int>(First + lane / 2 + lane % 2 * lanes<std::uint16_t>);
  }
};

}  // namespace

void sum_byte_rows(const std::uint8_t* const* rows, std::size_t row_count, std::size_t size,
                   std::uint16_t* sums) {
#if PHOTONSYNC_VECTOR_BYTES > 0
  using Pairs = Vector<std::uint16_t>;
  constexpr std::size_t width = lanes<std::uint8_t>;
  for (std::size_t next = 0; size >= width && next < size; next += width) {
    // The last block overlaps the one before, so nothing is read past a row's end.
    const std::size_t first = next + width < size ? next : size - width;
    Pairs both{};
    Pairs odd{};
    for (std::size_t row = 0; row < row_count; ++row) {
      const auto pairs = Pairs(load(rows[row] + first));
      both += pairs;
      odd += pairs >> 8;
    }
    const Pairs even = both - (odd << 8);
    store(sums + first, shuffle<Interleaved<0>>(even, odd));
    store(sums + first + width / 2, shuffle<Interleaved<width / 4>>(even, odd));
  }
  if (size >= width) return;
#endif
  for (std::size_t i = 0; i < size; ++i) sums[i] = 0;
  for (std::size_t row = 0; row < row_count; ++row) {
    const std::uint8_t* counts = rows[row];
    for (std::size_t i = 0; i < size; ++i)
      sums[i] = static_cast<std::uint16_t>(sums[i] + counts[i]);
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA

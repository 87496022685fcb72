// The correlation at each new chip, from a ring that holds the last length + 1 symbols of counts.
//
// The recurrence of correlate/taps.hpp is applied to single chips, not to symbol sums, so that the
// ring needs only 16 bits a chip. That gives the comb: the weighted sum of one chip from each
// symbol. The correlation is the sum of the last `chips` combs. Sums are unsigned and wrap, so the
// correlation is exact whenever it fits, whatever happened on the way.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "correlate/taps.hpp"
#include "embedded/support.hpp"

namespace photonsync::embedded {

class RingCorrelator {
 public:
  struct Tap {
    uint32_t row;  ///< where its symbol begins in the ring
    uint32_t weight;
  };

  /// There is room for `length` + 1 taps, `chips` combs and (`length` + 1) * `chips` counts.
  PHOTONSYNC_SELDOM void init(const uint8_t* bits, uint32_t length, uint32_t chips, Tap* taps,
                              uint32_t* combs, uint16_t* ring) {
    chips_ = chips;
    ring_size_ = (length + 1) * chips;
    taps_ = taps;
    combs_ = combs;
    ring_ = ring;

    const auto weight = [](uint32_t size, bool negate) { return negate ? 0 - size : size; };
    taps_end_ = taps + 2;
    const RecurrenceSigns signs = find_taps(
        static_cast<int>(length),
        [&](int symbol) { return is_on(bits, static_cast<uint32_t>(symbol)); },
        [&](int symbol, bool is_plus) {
          *taps_end_++ = {static_cast<uint32_t>(symbol) * chips, weight(2, !is_plus)};
        });
    taps[0] = {length * chips, weight(1, signs.negate_last)};  // the newest symbol
    taps[1] = {0, weight(1, signs.negate_first)};
    previous_weight_ = weight(1, signs.negate_previous);
  }

  /// As if only darkness had come before. Where the taps stand in the ring does not matter.
  void clear() {
    for (uint32_t chip = 0; chip < ring_size_; ++chip) ring_[chip] = 0;
    for (uint32_t chip = 0; chip < chips_; ++chip) combs_[chip] = 0;
    phase_ = 0;
    correlation_ = 0;
  }

  /// Where the next counts go, and how many fit there.
  uint16_t* write_position() const { return ring_ + taps_[0].row + phase_; }
  uint32_t room() const { return chips_ - phase_; }

  /// Takes in the `size` counts that were put at write_position(). Calls `reached(index,
  /// correlation)` for each of them that ends a window whose correlation is at least `threshold`.
  template <typename Reached>
  void advance(uint32_t size, int32_t threshold, Reached reached) {
    uint32_t index = 0;
    for (; index + block <= size; index += block) correlate<block>(index, threshold, reached);
    for (; index < size; ++index) correlate<1>(index, threshold, reached);
    phase_ += size;
    if (phase_ < chips_) return;
    phase_ = 0;
    const uint32_t chips = chips_;
    const uint32_t last_row = ring_size_ - chips;
    for (Tap* tap = taps_; tap != taps_end_; ++tap) {
      tap->row = tap->row == last_row ? 0 : tap->row + chips;
    }
  }

 private:
  // Chips that share each fetch of a tap. Their sums fit the registers of a Cortex-M.
  static constexpr uint32_t block = 4;

  template <uint32_t Size, typename Reached>
  void correlate(uint32_t index, int32_t threshold, Reached& reached) {
    uint32_t* const combs = combs_ + phase_ + index;
    const uint16_t* const column = ring_ + phase_ + index;
    uint32_t sums[Size];
    PHOTONSYNC_UNROLL
    for (uint32_t chip = 0; chip < Size; ++chip) sums[chip] = previous_weight_ * combs[chip];
    for (const Tap* tap = taps_; tap != taps_end_; ++tap) {
      const uint16_t* const counts = column + tap->row;
      PHOTONSYNC_UNROLL
      for (uint32_t chip = 0; chip < Size; ++chip) sums[chip] += tap->weight * counts[chip];
    }
    uint32_t correlation = correlation_;
    PHOTONSYNC_UNROLL
    for (uint32_t chip = 0; chip < Size; ++chip) {
      correlation += sums[chip] - combs[chip];
      combs[chip] = sums[chip];
      const auto value = static_cast<int32_t>(correlation);
      if (value >= threshold) reached(index + chip, value);
    }
    correlation_ = correlation;
  }

  Tap* taps_;
  Tap* taps_end_;
  uint32_t* combs_;  ///< the latest at each phase of the symbol
  uint16_t* ring_;
  uint32_t ring_size_;
  uint32_t chips_;
  uint32_t phase_;
  uint32_t previous_weight_;
  uint32_t correlation_;
};

}  // namespace photonsync::embedded

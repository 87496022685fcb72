// The threshold that follows the light.
//
// Four times a slot, the counts of the last `length` slots are correlated with the preamble. The
// window passes if their correlation coefficient is high enough. That does not depend on the light
// levels, and `export` works out how seldom light without a preamble reaches it.
#pragma once

#include "correlate/taps.hpp"
#include "embedded/adaptive/settings.hpp"

namespace photonsync::embedded {

/// A cell is a quarter of a slot, to the nearest chip.
constexpr uint32_t cells_a_slot = 4;

/// A slot's count in one byte: exact below 32, and then in 16 steps an octave.
constexpr int32_t compress(uint32_t count) {
  uint32_t octaves = 0;
  for (; count >= 32; count /= 2) ++octaves;
  return static_cast<int32_t>(16 * octaves + count);
}

class Gate {
 public:
  struct Tap {
    int16_t offset;  ///< in cells, from the slot that has just left the window
    int16_t weight;
  };
  static constexpr size_t bytes_a_slot = sizeof(Tap) + size_t{2} * cells_a_slot;

  /// There is room for `length` + 1 taps, and twice as many slots of cells.
  void init(const Settings& settings, Tap* taps, uint8_t* counts) {
    length_ = static_cast<int32_t>(settings.length);
    imbalance_ = 2 * static_cast<int32_t>(settings.ones) - length_;
    const uint64_t spread = uint64_t{4} * settings.ones * (settings.length - settings.ones);
    threshold_ = static_cast<uint32_t>((spread * settings.min_score + 65535) >> 16);
    counts_ = counts;
    size_ = (settings.length + 1) * cells_a_slot;
    taps_ = taps_end_ = taps;
    const auto add_tap = [&](int slot, int weight) {
      *taps_end_++ = {static_cast<int16_t>(slot * static_cast<int>(cells_a_slot)),
                      static_cast<int16_t>(weight)};
    };
    const RecurrenceSigns signs = find_taps(
        length_, [&](int slot) { return is_on(settings.bits, static_cast<uint32_t>(slot)); },
        [&](int slot, bool is_plus) { add_tap(slot, is_plus ? 2 : -2); });
    add_tap(0, signs.negate_first ? -1 : 1);
    add_tap(length_, signs.negate_last ? -1 : 1);
    previous_weight_ = signs.negate_previous ? -1 : 1;
  }

  void clear() {
    for (uint32_t cell = 0; cell < 2 * size_; ++cell) counts_[cell] = 0;
    for (Window& window : windows_) window = {0, 0, 0};
    next_ = 0;
  }

  /// Takes the photons of the slot that ends with the next cell. Gives the covariance of the window
  /// with the preamble, times length squared, if the window passes, and else 0.
  int32_t push(uint32_t photons) {
    const int32_t newest = compress(photons);
    // The ring is kept twice over, so that no tap has to wrap.
    counts_[next_] = counts_[next_ + size_] = static_cast<uint8_t>(newest);
    const uint8_t* const oldest = counts_ + next_ + cells_a_slot;
    Window& window = windows_[next_ % cells_a_slot];
    next_ = next_ + 1 == size_ ? 0 : next_ + 1;

    int32_t correlation = previous_weight_ * window.correlation;
    for (const Tap* tap = taps_; tap != taps_end_; ++tap) {
      correlation += tap->weight * oldest[tap->offset];
    }
    window.correlation = correlation;
    window.sum += newest - *oldest;
    window.squares += (newest - *oldest) * (newest + *oldest);

    const int32_t covariance = length_ * correlation - imbalance_ * window.sum;
    if (covariance <= 0) return 0;
    const int64_t variance = int64_t{length_} * window.squares - int64_t{window.sum} * window.sum;
    return int64_t{covariance} * covariance >= variance * threshold_ ? covariance : 0;
  }

 private:
  struct Window {
    int32_t correlation;
    int32_t sum;
    int32_t squares;
  };

  Window windows_[cells_a_slot];  ///< the latest that ends with each cell of the slot
  Tap* taps_;
  Tap* taps_end_;
  uint8_t* counts_;
  uint32_t size_;
  uint32_t next_;
  uint32_t threshold_;
  int32_t length_;
  int32_t imbalance_;  ///< on slots less off slots
  int32_t previous_weight_;
};

}  // namespace photonsync::embedded

// The clock and the levels through a payload. Each sums its errors over a block of slots, and is
// corrected once a block.
#pragma once

#include "embedded/adaptive/likelihood.hpp"

namespace photonsync::embedded {

constexpr uint32_t block_slots = 16;

/// The chance that a slot with this soft bit is on, in 16ths.
inline int32_t chance_of_on(int32_t soft) {
  // 16 / (1 + e^(n / 8)), rounded.
  static constexpr uint8_t chances[] = {8, 8, 7, 7, 6, 6, 5, 5, 4, 4, 4, 3, 3, 3, 2,
                                        2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0};
  return soft < 0 ? 16 - chances[lesser(-soft, 28)] : chances[lesser(soft, 28)];
}

/// A second-order loop. A slot's period is in chips, with `period_bits` bits of fraction.
class ClockLoop {
 public:
  static constexpr int period_bits = 20;

  void start() {
    error_ = rate_ = 0;
    blocks_ = 0;
    previous_chance_ = 8;
  }

  /// `edge` is the count around the slot's leading boundary, in 16ths. If the sender is late, it is
  /// high where the light falls and low where it rises. Its mean cancels, as the two alternate.
  void add(int32_t edge, int32_t chance) {
    error_ += (previous_chance_ - chance) * edge;
    previous_chance_ = chance;
  }

  /// Ends a block, and gives the period that corrects it.
  int32_t update(int32_t signal, int32_t chips) {
    // How late the block's edges were in all, in 256ths of a slot and then of a chip.
    const int32_t late = chips * within(64 * error_ / greater(signal, 1), 4095);
    error_ = 0;
    // For the first 512 slots, a slot corrects the phase by 2^-7 of the error and the rate by
    // 2^-15, which damps the loop by 0.7. Then, as in a least-squares line, the two gains fall as
    // 1 / slots and 1 / slots^2.
    int gear = 0;
    while (gear < last_gear && blocks_ >= first_gear_blocks << gear) ++gear;
    ++blocks_;
    // The rate has 8 more bits of fraction, and stays within 1 / 1024.
    rate_ = within(rate_ + ((64 * late) >> 2 * gear), chips << (period_bits + 8 - 10));
    return (chips << period_bits) + (rate_ >> 8) + ((4 * late) >> gear);
  }

 private:
  static constexpr uint32_t first_gear_blocks = 32;
  static constexpr int last_gear = 3;

  int32_t error_;
  int32_t rate_;
  int32_t previous_chance_;
  uint32_t blocks_;
};

/// Each level is a running mean of the counts, weighted by the chance that a slot had that level.
class LevelTracker {
 public:
  void start(Levels levels) {
    on_ = 64 * levels.on;
    off_ = 64 * levels.off;
    chances_ = on_counts_ = counts_ = 0;
  }

  /// The count and the chance are in 16ths.
  void add(int32_t count, int32_t chance) {
    chances_ += chance;
    on_counts_ += chance * count;
    counts_ += count;
  }

  /// Ends a block. The means remember about 128 slots of their own level.
  Levels update() {
    constexpr int32_t whole = 16 * block_slots;
    // A long run of one level would pull the other level onto it.
    if (chances_ >= whole / 4 && chances_ <= whole - whole / 4) {
      on_ += (4 * on_counts_ - (on_ >> 6) * chances_) >> 5;
      off_ += (4 * (16 * counts_ - on_counts_) - (off_ >> 6) * (whole - chances_)) >> 5;
    }
    chances_ = on_counts_ = counts_ = 0;
    return {on_ >> 6, off_ >> 6};
  }

 private:
  int32_t on_;  ///< in 4096ths
  int32_t off_;
  int32_t chances_;
  int32_t on_counts_;
  int32_t counts_;
};

}  // namespace photonsync::embedded

// Reads a payload: counts the photons between the clock's boundaries, and gives their soft bits.
#pragma once

#include "embedded/adaptive/history.hpp"
#include "embedded/adaptive/trackers.hpp"

namespace photonsync::embedded {

class Reader {
 public:
  void set_sink(photonsync_embedded_bit_callback on_bit, void* user) {
    on_bit_ = on_bit;
    user_ = user;
  }
  void clear() { active_ = false; }
  bool active() const { return active_; }

  /// The payload begins `sixteenths` of a chip after the start of the chip of this age.
  void start(const Settings& settings, uint32_t age, int32_t sixteenths, Levels levels) {
    active_ = settings.payload > 0;
    age_ = static_cast<int32_t>(age) - sixteenths / 16;
    fraction_ = (sixteenths % 16) << (period_bits - 4);
    run_ = 0;
    slots_ = bits_ = 0;
    clock_.start();
    levels_.start(levels);
    now_ = next_ = {likelihood_of(levels), static_cast<int32_t>(settings.chips) << period_bits};
  }

  /// Every chip has grown older by `run`.
  void age(uint32_t run) { age_ += static_cast<int32_t>(run); }

  /// Reads up to the last boundary that lies in a chip older than `youngest`.
  void read(const Settings& settings, const History& history, int32_t youngest) {
    while (active_ && age_ > youngest) take_boundary(settings, history);
  }

  /// Ends a payload that is still being read.
  void cut() {
    if (active_) emit(0, true, true);
  }

 private:
  static constexpr int period_bits = ClockLoop::period_bits;

  /// What a block is read with.
  struct Estimates {
    Likelihood likelihood;
    int32_t period;
  };

  /// Counts are in 16ths here. A chip that a boundary crosses is shared in proportion.
  PHOTONSYNC_ONE_COPY void take_boundary(const Settings& settings, const History& history) {
    constexpr int32_t most = 16 * max_slot_count;
    const auto age = static_cast<uint32_t>(age_);
    const int32_t share = fraction_ >> (period_bits - 4);
    const int32_t before = share * history.at(age);
    if (run_ > 0) {
      take_slot(settings, lesser(16 * history.sum(age + run_, run_) + before - before_, most));
    }
    before_ = before;
    const uint32_t reach = (settings.chips + 8) / 16;
    edge_ = lesser(16 * history.sum(age + reach, 2 * reach) +
                       share * (history.at(age - reach) - history.at(age + reach)),
                   most);

    fraction_ += now_.period;
    run_ = static_cast<uint32_t>(fraction_ >> period_bits);
    fraction_ &= (1 << period_bits) - 1;
    age_ -= static_cast<int32_t>(run_);
  }

  void take_slot(const Settings& settings, int32_t count) {
    const int32_t log_ratio = now_.likelihood.log_ratio(count);
    const int32_t soft = soft_bit(log_ratio);
    if (settings.manchester == 0 || slots_ % 2 == 1) {
      emit(settings.manchester == 0 ? soft : soft_bit(log_ratio - previous_ratio_),
           bits_ + 1 == settings.payload, false);
    }
    previous_ratio_ = log_ratio;

    const int32_t chance = chance_of_on(soft);
    clock_.add(edge_, chance);
    levels_.add(count, chance);
    if (++slots_ % block_slots != 0) return;
    // New estimates wait for a block, which gives hardware the time to work them out.
    now_ = next_;
    next_.period = clock_.update(now_.likelihood.signal, static_cast<int32_t>(settings.chips));
    next_.likelihood = likelihood_of(levels_.update());
  }

  void emit(int32_t soft, bool last, bool cut) {
    const photonsync_embedded_bit bit{bits_++, static_cast<int8_t>(soft), last, cut};
    active_ = !last;
    if (on_bit_ != nullptr) on_bit_(user_, &bit);
  }

  photonsync_embedded_bit_callback on_bit_;
  void* user_;
  ClockLoop clock_;
  LevelTracker levels_;
  Estimates now_;
  Estimates next_;
  int32_t age_;       ///< of the chip that holds the next boundary
  int32_t fraction_;  ///< of that chip, before the boundary
  uint32_t run_;      ///< chips since the last boundary; 0 before the first
  int32_t before_;    ///< the count of the last boundary's chip that came before it
  int32_t edge_;      ///< the count within 1/16 of a slot of the last boundary
  int32_t previous_ratio_;
  uint32_t slots_;
  uint32_t bits_;
  bool active_;
};

}  // namespace photonsync::embedded

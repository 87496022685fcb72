// The paper's synchronizer: frames are the peaks of the correlation that reach a fixed threshold.
#pragma once

#include "embedded/fixed/correlator.hpp"
#include "embedded/fixed/selector.hpp"
#include "embedded/support.hpp"

namespace photonsync::embedded {

class FixedFinder {
 public:
  static constexpr size_t bytes_a_slot =
      sizeof(Selector::Record) + sizeof(RingCorrelator::Tap) + sizeof(bool);

  /// The arrays are taken in order of falling alignment, so they need no padding.
  void init(const photonsync_embedded_config& config, Ties ties, unsigned char* memory) {
    const uint32_t length = config.length;
    chips_ = config.chips;
    auto* const records = take<Selector::Record>(memory, length);
    auto* const taps = take<RingCorrelator::Tap>(memory, length + 1);
    auto* const combs = take<uint32_t>(memory, chips_);
    auto* const ring = take<uint16_t>(memory, size_t{length + 1} * chips_);
    correlator_.init(config.bits, length, chips_, taps, combs, ring);
    selector_.init(length, chips_, records, take<bool>(memory, length));
    threshold_ = config.threshold;
    span_ = length * chips_;
    count_limit_ = photonsync_embedded_count_limit(length, chips_);
    ties_ = ties;
  }

  void reset() {
    correlator_.clear();
    selector_.clear();
    next_lag_ = 1 - int64_t{span_};
    last_lag_ = unfinished;
    clipped_ = 0;
  }

  template <typename Count>
  void push(const Count* counts, size_t size, const FrameSink& sink) {
    if (last_lag_ != unfinished) return;
    feed(size, {*this, sink}, [counts](size_t index) { return counts[index]; });
  }

  void finish(const FrameSink& sink) {
    if (last_lag_ != unfinished) return;
    last_lag_ = next_lag_ - 1;
    // Feed darkness, so that a preamble cut by the end reaches its main peak.
    const Report report{*this, sink};
    feed(span_, report, [](size_t) { return uint16_t{0}; });
    selector_.settle(next_lag_, report);
  }

  uint64_t clipped() const { return clipped_; }

 private:
  /// Drops a frame that the end has cut. By then it has suppressed its own side peaks.
  struct Report {
    const FixedFinder& finder;
    const FrameSink& sink;

    void operator()(const Selector::Record& peak) const {
      const photonsync_embedded_frame frame{peak.half_chips(finder.ties_), peak.value};
      if (is_whole(frame, finder.chips_, finder.last_lag_)) sink(frame);
    }
  };

  PHOTONSYNC_ONE_COPY void offer(uint32_t index, int32_t value, const Report& report) {
    selector_.offer(next_lag_ + index, value, report);
  }

  /// Takes in the `size` counts that were put in the ring.
  PHOTONSYNC_ONE_COPY void advance(uint32_t size, const Report& report) {
    uint16_t* const ring = correlator_.write_position();
    for (uint32_t index = 0; count_limit_ < UINT16_MAX && index < size; ++index) {
      if (ring[index] <= count_limit_) continue;
      ring[index] = count_limit_;
      ++clipped_;
    }
    correlator_.advance(size, threshold_,
                        [&](uint32_t index, int32_t value) { offer(index, value, report); });
    next_lag_ += size;
    selector_.pass(next_lag_, report);
  }

  /// `count(index)` gives each of `size` counts.
  template <typename Count>
  void feed(size_t size, const Report& report, Count count) {
    for (size_t done = 0; done < size;) {
      const auto run = static_cast<uint32_t>(lesser<size_t>(size - done, correlator_.room()));
      uint16_t* const ring = correlator_.write_position();
      for (uint32_t index = 0; index < run; ++index) ring[index] = count(done + index);
      advance(run, report);
      done += run;
    }
  }

  RingCorrelator correlator_;
  Selector selector_;
  int64_t next_lag_;  ///< of the window that the next count ends
  int64_t last_lag_;  ///< at which the preamble fits whole; the highest there is, until the end
  uint64_t clipped_;
  int32_t threshold_;
  uint32_t span_;
  uint32_t chips_;
  uint16_t count_limit_;
  Ties ties_;
};

}  // namespace photonsync::embedded

// Chooses frames among the peaks of the correlation.
//
// The rule is greedy: the highest peak is a frame, every peak that overlaps it is not, and so on
// down. "The highest within a preamble's length" would not do: it loses a frame to a side peak of
// the frame that follows it closely.
//
// A peak below an earlier one that it overlaps can never win, so only record highs are kept. Once a
// preamble's length passes with no new record, the last is a frame, and that decides the rest.
#pragma once

#include <stdint.h>

#include "embedded/support.hpp"
#include "photonsync/peak.hpp"

namespace photonsync::embedded {

class Selector {
 public:
  using Record = Peak<int64_t, int32_t>;

  /// There is room for `length` records, and as many flags.
  void init(uint32_t length, uint32_t chips, Record* records, bool* is_frame) {
    records_ = records;
    is_frame_ = is_frame;
    capacity_ = length;
    chips_ = static_cast<int>(chips);
    // Timing errors put frames that were sent back to back a little closer than their length.
    spacing_ = length * chips - (chips + 1) / 2;
  }
  void clear() { size_ = 0; }

  /// Takes each lag at which the correlation reaches the threshold, in rising order.
  template <typename Report>
  void offer(int64_t lag, int32_t value, Report& report) {
    pass(lag, report);
    if (size_ > 0) {
      Record& latest = records_[size_ - 1];
      if (value <= latest.value || lag - latest.first <= chips_ / 2) {
        latest.offer(lag, value, chips_);
        return;
      }
      // Only light that keeps rising for several lengths fills the list.
      if (size_ == capacity_) settle(records_[0].first + 1, report);
    }
    records_[size_++] = Record::at(lag, value);
  }

  /// Reports what is certain once every lag before `lag` has been offered.
  template <typename Report>
  void pass(int64_t lag, Report& report) {
    if (size_ > 0 && lag - records_[size_ - 1].first >= spacing_) settle(lag, report);
  }

  /// Decides the records before the lag `end` on what is known now, and drops them.
  template <typename Report>
  PHOTONSYNC_SELDOM void settle(int64_t end, Report& report) {
    int64_t latest_free = INT64_MAX;
    for (uint32_t index = size_; index-- > 0;) {
      is_frame_[index] = records_[index].first <= latest_free;
      if (is_frame_[index]) latest_free = records_[index].first - spacing_;
    }
    int64_t keep_from = end;
    uint32_t kept = 0;
    for (uint32_t index = 0; index < size_; ++index) {
      const Record& record = records_[index];
      if (record.first < end && is_frame_[index]) {
        report(record);
        if (record.first + spacing_ > end) keep_from = record.first + spacing_;
      } else if (record.first >= keep_from) {
        records_[kept++] = record;
      }
    }
    size_ = kept;
  }

 private:
  Record* records_;
  bool* is_frame_;
  uint32_t capacity_;
  uint32_t size_;
  uint32_t spacing_;  ///< the least distance between frames, in chips
  int chips_;
};

}  // namespace photonsync::embedded

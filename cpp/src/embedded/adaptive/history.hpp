// The latest counts. A chip is named by its age: the newest has age 1.
#pragma once

#include "embedded/support.hpp"

namespace photonsync::embedded {

class History {
 public:
  void init(uint8_t* counts, uint32_t size) {
    counts_ = counts;
    size_ = size;
  }

  /// As if only darkness had come before.
  void clear() {
    for (uint32_t chip = 0; chip < size_; ++chip) counts_[chip] = 0;
    next_ = 0;
  }

  /// Where the next counts go. A run of them must not cross the end of the ring.
  uint8_t* write_position() const { return counts_ + next_; }
  void advance(uint32_t run) { next_ = next_ + run == size_ ? 0 : next_ + run; }

  int32_t at(uint32_t age) const { return counts_[place(age)]; }

  /// The photons in `run` chips, the oldest of which has this age.
  PHOTONSYNC_ONE_COPY int32_t sum(uint32_t age, uint32_t run) const {
    int32_t total = 0;
    for (uint32_t from = place(age); run > 0; from = 0) {
      const uint32_t part = lesser(run, size_ - from);
      const uint8_t* const end = counts_ + from + part;
      for (const uint8_t* count = counts_ + from; count != end; ++count) total += *count;
      run -= part;
    }
    return total;
  }

  /// The weighted sum of `size` chips that are `stride` apart, the oldest of which has this age.
  PHOTONSYNC_ONE_COPY int32_t comb(uint32_t age, uint32_t stride, const int8_t* weights,
                                   uint32_t size) const {
    int32_t total = 0;
    for (uint32_t chip = place(age); size > 0; chip -= size_) {
      const uint32_t part = lesser(size, (size_ - chip + stride - 1) / stride);
      for (const int8_t* const end = weights + part; weights != end; chip += stride) {
        total += *weights++ * counts_[chip];
      }
      size -= part;
    }
    return total;
  }

 private:
  uint32_t place(uint32_t age) const { return next_ >= age ? next_ - age : next_ + size_ - age; }

  uint8_t* counts_;
  uint32_t size_;
  uint32_t next_;
};

}  // namespace photonsync::embedded

#pragma once

#include <cstdint>
#include <vector>

#include "simulate/philox.hpp"

namespace photonsync {

/// The words of Philox4x32, with the seed as the key. It holds every word since the last restart.
class BatchRandom {
 public:
  void restart(std::uint64_t seed, std::uint64_t stream) {
    seed_ = seed;
    stream_ = stream;
    used_ = made_ = 0;
  }

  /// The next `count` words, which stay valid until the next call.
  const std::uint32_t* take(std::size_t count) {
    expect(count);
    used_ += count;
    return words_.data() + (used_ - count);
  }
  /// Makes the next `count` words in one go. It changes none of them.
  void expect(std::size_t count) {
    if (used_ + count > made_) make(used_ + count - made_);
  }

  std::uint64_t next() {
    const std::uint32_t* pair = take(2);
    return pair[0] | static_cast<std::uint64_t>(pair[1]) << 32;
  }
  /// Uniform in [0, 1).
  double uniform() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  /// Uniform over 0 to `bound` - 1, without bias.
  std::uint32_t below(std::uint32_t bound) {
    for (;;) {
      const std::uint64_t product = static_cast<std::uint64_t>(*take(1)) * bound;
      const auto rest = static_cast<std::uint32_t>(product);
      if (rest >= bound || rest >= (0 - bound) % bound) {
        return static_cast<std::uint32_t>(product >> 32);
      }
    }
  }

 private:
  void make(std::size_t count) {
    const std::size_t batches = (count + philox_batch_words - 1) / philox_batch_words;
    const std::size_t end = made_ + batches * philox_batch_words;
    if (words_.size() < end) words_.resize(end);
    const auto philox = PHOTONSYNC_KERNEL(philox_batches);
    philox(seed_, stream_, made_ / philox_batch_words, batches, &words_[made_]);
    made_ = end;
  }

  std::uint64_t seed_ = 0;
  std::uint64_t stream_ = 0;
  std::size_t used_ = 0;
  std::size_t made_ = 0;
  std::vector<std::uint32_t> words_;
};

}  // namespace photonsync

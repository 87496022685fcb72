// The soft bits that wait for Detector::take_bits().
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <iterator>
#include <utility>
#include <vector>

#include "photonsync/detector.hpp"

namespace photonsync::framing {

/// Most callers read only frames. So until blocks are first taken, just the latest are kept.
class BitQueue {
 public:
  void add(BitBlock block) {
    if (block.llr.empty()) return;
    bits_ += block.llr.size();
    added += block.llr.size();
    blocks_.push_back(std::move(block));
  }
  /// Call it before new input, so that a caller who takes after each push loses nothing.
  void trim() {
    for (; !wanted && (bits_ > most_bits || blocks_.size() > most_blocks); blocks_.pop_front()) {
      bits_ -= blocks_.front().llr.size();
      dropped += blocks_.front().llr.size();
    }
  }
  std::vector<BitBlock> take() {
    std::vector<BitBlock> all(std::make_move_iterator(blocks_.begin()),
                              std::make_move_iterator(blocks_.end()));
    blocks_.clear();
    bits_ = 0;
    wanted = true;
    return all;
  }
  std::vector<BitBlock> waiting() const { return {blocks_.begin(), blocks_.end()}; }

  bool wanted = false;
  std::uint64_t added = 0, dropped = 0;  ///< soft bits

 private:
  static constexpr std::size_t most_bits = 1 << 20;
  static constexpr std::size_t most_blocks = 1024;

  std::deque<BitBlock> blocks_;
  std::size_t bits_ = 0;
};

}  // namespace photonsync::framing

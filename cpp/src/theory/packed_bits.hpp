#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace photonsync::theory {

/// Bits in 64-bit words, for counting coincidences at any shift.
class PackedBits {
 public:
  PackedBits() = default;
  explicit PackedBits(const std::vector<std::uint8_t>& bits) { assign(bits); }

  /// From values 0 and 1.
  void assign(const std::vector<std::uint8_t>& bits) {
    size_ = static_cast<std::int64_t>(bits.size());
    words_.assign(bits.size() / 64 + 2, 0);  // a spare word, so that a shift may read past the end
    std::size_t index = 0;
    for (; index + 8 <= bits.size(); index += 8) {
      std::uint64_t bytes = 0;
      for (std::size_t byte = 0; byte < 8; ++byte) {
        bytes |= std::uint64_t{bits[index + byte]} << (8 * byte);
      }
      words_[index / 64] |= (bytes * 0x0102040810204080 >> 56) << (index % 64);
    }
    for (; index < bits.size(); ++index) {
      words_[index / 64] |= std::uint64_t{bits[index]} << (index % 64);
    }
    before_.assign(words_.size(), 0);
    for (std::size_t word = 1; word < words_.size(); ++word) {
      before_[word] = before_[word - 1] + popcount(words_[word - 1]);
    }
  }

  int size() const { return static_cast<int>(size_); }
  int ones() const { return before_.back(); }

  int at(int position) const {
    return static_cast<int>(words_[static_cast<std::size_t>(position) / 64] >> (position % 64) & 1);
  }

  /// The ones at positions below `position`, which may lie outside.
  int ones_before(std::int64_t position) const {
    const auto index = static_cast<std::size_t>(std::clamp<std::int64_t>(position, 0, size_));
    const std::uint64_t below = (std::uint64_t{1} << (index % 64)) - 1;
    return before_[index / 64] + popcount(words_[index / 64] & below);
  }

  /// How many positions i have a one here and a one at i - shift in `other`, of the same size.
  int coincidences(const PackedBits& other, std::int64_t shift) const {
    if (shift < 0) return other.coincidences(*this, -shift);
    if (shift >= size_) return 0;
    const std::uint64_t* shifted = words_.data() + shift / 64;
    const auto bits = static_cast<unsigned>(shift % 64);
    const auto words = static_cast<std::size_t>((size_ - shift + 63) / 64);
    int count = 0;
    for (std::size_t word = 0; word < words; ++word) {
      const std::uint64_t mine = shifted[word] >> bits | shifted[word + 1] << 1 << (63 - bits);
      count += popcount(mine & other.words_[word]);
    }
    return count;
  }

 private:
  static int popcount(std::uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return static_cast<int>(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
  }

  std::int64_t size_ = 0;
  std::vector<std::uint64_t> words_;
  std::vector<int> before_;  // the ones in all earlier words
};

}  // namespace photonsync::theory

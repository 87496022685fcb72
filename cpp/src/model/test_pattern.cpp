#include "model/test_pattern.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/require.hpp"

namespace photonsync::model {

TestPattern::TestPattern(int order) : order_(order) {
  constexpr std::array<std::pair<int, int>, 6> taps{
      {{7, 6}, {9, 5}, {11, 9}, {15, 14}, {23, 18}, {31, 28}}};
  for (const auto& [own, tap] : taps) tap_ = own == order ? tap : tap_;
  require(tap_ > 0, "the order of a PRBS", order, "7, 9, 11, 15, 23 or 31");
}

TestPattern::TestPattern(std::vector<std::uint8_t> bits) : cycle_(std::move(bits)) {
  const std::size_t size = cycle_.size();
  const auto ones = static_cast<std::size_t>(std::count(cycle_.begin(), cycle_.end(), 1));
  const auto zeros = static_cast<std::size_t>(std::count(cycle_.begin(), cycle_.end(), 0));
  require(ones > 0 && zeros > 0 && ones + zeros == size, "the number of ones in the pattern", ones,
          "some of its bits but not all, as steady light has no clock");
  // Otherwise two phases would stand for the same bits, and a change between them for a slip.
  std::size_t period = 2;
  while (size % period != 0 ||
         !std::equal(cycle_.data() + period, cycle_.data() + size, cycle_.data())) {
    ++period;
  }
  cycle_.resize(period);
}

void TestPattern::extend(Phase& phase, std::size_t size, std::vector<std::uint8_t>& bits) const {
  bits.resize(bits.size() + size);
  std::uint8_t* next = bits.data() + (bits.size() - size);
  const std::uint8_t flip = phase.inverted ? 1 : 0;
  std::uint64_t state = phase.state;
  for (std::size_t bit = 0; bit < size; ++bit) {
    if (order_ == 0) {
      next[bit] = cycle_[static_cast<std::size_t>(state)] ^ flip;
      state = state + 1 == cycle_.size() ? 0 : state + 1;
    } else {
      next[bit] = static_cast<std::uint8_t>((state & 1) ^ flip);
      state = state >> 1 | ((state ^ state >> (order_ - tap_)) & 1) << (order_ - 1);
    }
  }
  phase.state = state;
}

}  // namespace photonsync::model

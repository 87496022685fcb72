#include "receive/payload/soft_bits.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync::payload {
namespace {

// A state is two bits in a row. Pattern p leads from state p / 2 to state p % 4.
using BitPairs = std::array<double, 4>;

void normalize(BitPairs& states) {
  const double scale = 1 / (states[0] + states[1] + states[2] + states[3]);
  for (double& state : states) state *= scale;
}

}  // namespace

void soft_bits(const std::vector<PerPattern>& chances, const Patterns& patterns, float* llr) {
  if (patterns.size == 2) {
    std::transform(chances.begin(), chances.end(), llr, [](const PerPattern& chance) {
      return static_cast<float>(std::log(chance[0] / chance[1]));
    });
    return;
  }
  const std::size_t size = chances.size();
  std::vector<BitPairs> forward(size + 1, BitPairs{1, 1, 1, 1});
  for (std::size_t symbol = 0; symbol < size; ++symbol) {
    for (std::size_t to = 0; to < 4; ++to) {
      forward[symbol + 1][to] = forward[symbol][to / 2] * chances[symbol][to] +
                                forward[symbol][2 + to / 2] * chances[symbol][4 + to];
    }
    normalize(forward[symbol + 1]);
  }
  BitPairs backward{1, 1, 1, 1};
  for (std::size_t symbol = size; symbol-- > 0;) {
    const BitPairs& before = forward[symbol + 1];
    llr[symbol] = static_cast<float>(std::log((before[0] * backward[0] + before[1] * backward[1]) /
                                              (before[2] * backward[2] + before[3] * backward[3])));
    const BitPairs after = backward;
    for (std::size_t from = 0; from < 4; ++from) {
      backward[from] = chances[symbol][2 * from] * after[2 * from % 4] +
                       chances[symbol][2 * from + 1] * after[2 * from % 4 + 1];
    }
    normalize(backward);
  }
}

}  // namespace photonsync::payload

// The pseudo-random sequence that is added to a payload, so that any data has edges to keep time
// by.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace photonsync::model {

/// One period of x[n] = x[n - 17] ⊕ x[n - 3]. It starts afresh with each payload. No preamble is
/// as long, so a payload of zeros never spells one out.
inline const std::vector<std::uint8_t>& scrambler() {
  static const std::vector<std::uint8_t> sequence = [] {
    std::vector<std::uint8_t> bits{0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1};
    while (bits.size() < (1 << 17) - 1) bits.push_back(bits.end()[-17] ^ bits.end()[-3]);
    return bits;
  }();
  return sequence;
}

/// Takes it off the soft bits that begin `offset` bits into a payload.
inline void descramble(std::vector<float>& llr, std::int64_t offset) {
  const std::vector<std::uint8_t>& sequence = scrambler();
  auto place = static_cast<std::size_t>(offset % static_cast<std::int64_t>(sequence.size()));
  for (float& each : llr) {
    each *= static_cast<float>(1 - 2 * sequence[place]);
    if (++place == sequence.size()) place = 0;
  }
}

}  // namespace photonsync::model

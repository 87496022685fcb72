#include "model/slots.hpp"

#include <algorithm>
#include <utility>

namespace photonsync::model {

Slots::Slots(std::vector<std::uint8_t> values) : values_(std::move(values)) {
  for (int slot = 0; slot <= length(); ++slot) {
    ones_ += on(slot) ? 1 : 0;
    if (on(slot) == on(slot - 1)) continue;
    ++edges_;
    mean_edge_ += slot;
  }
  mean_edge_ /= std::max(edges_, 1);
}

Preamble miswired(const Preamble& preamble, bool inverted, bool reversed) {
  std::vector<std::uint8_t> bits = preamble.bits();
  for (std::uint8_t& bit : bits) bit = (bit != 0) != inverted ? 1 : 0;
  if (reversed) std::reverse(bits.begin(), bits.end());
  return Preamble(bits, preamble.modulation());
}

}  // namespace photonsync::model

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

Slots Slots::inverted() const {
  std::vector<std::uint8_t> values = values_;
  for (std::uint8_t& value : values) value ^= 1U;
  return Slots(std::move(values));
}

Slots Slots::reversed() const { return Slots({values_.rbegin(), values_.rend()}); }

}  // namespace photonsync::model

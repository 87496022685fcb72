#include "photonsync/modulation.hpp"

#include "base/require.hpp"

namespace photonsync {

Modulation::Modulation(std::string_view name, int guard) : guard_(guard) {
  for (int bits = 1; 1 << bits <= max_order; ++bits) {
    if (name != "ppm" + std::to_string(1 << bits) && (name != "manchester" || bits > 1)) continue;
    order_ = 1 << bits;
    bits_ = bits;
  }
  require(!is_on_off() || name == "ook", "modulation", "'" + std::string(name) + "'",
          "ook, manchester, or ppm2, ppm4 and so on to ppm256");
  require(guard >= 0 && guard <= max_guard, "guard", guard, "from 0 to 1024 slots");
  require(guard == 0 || !is_on_off(), "guard", guard,
          "0 with on-off keying; give a modulation such as ppm16, or a duty for short pulses");
}

std::string Modulation::name() const {
  return is_on_off() ? "ook" : order_ == 2 ? "manchester" : "ppm" + std::to_string(order_);
}

}  // namespace photonsync

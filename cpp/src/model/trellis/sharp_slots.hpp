// SlotLikelihood's fast form, for Poisson photons on sharp edges.
//
// There a slot's likelihood depends only on its count, so slots are independent on any one clock.
// On a clock that is unsure, only the photons next to a boundary tie its two slots together.
#pragma once

#include <vector>

#include "model/trellis/axis.hpp"
#include "model/trellis/kernels.hpp"

namespace photonsync::model {

class SharpSlots {
 public:
  /// Whether it serves for this light, on a link without smear or afterpulses.
  static bool accepts(const FramePhotons& light, const SlotConditions& slots) {
    return light.channels.size() == 1 && !light.goes_dead() && light.bin < 1.0 / 64 &&
           slots.erased.empty();
  }

  /// See SlotLikelihood. Patterns have two slots.
  void over_clocks(const PlacedPhotons& photons, const SlotConditions& slots, int cell_bits,
                   float* rows);
  void of_patterns(const PlacedPhotons& photons, const SlotConditions& slots, double blur,
                   float* logs);

 private:
  void weigh_slots(const PlacedPhotons& photons, const SlotConditions& slots);

  std::vector<SlotWeights> weights_;
  std::vector<std::uint32_t> near_;  // the photons next to a boundary
};

}  // namespace photonsync::model

#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/edge.hpp"
#include "model/pulse.hpp"
#include "receive/input/input.hpp"

namespace photonsync {

/// Counts only the middle of each slot, which leaves out most background around a short pulse.
class GatedInput final : public Input {
 public:
  /// How many gates make a slot, where at most `finest` may. A gate holds a pulse, and the error of
  /// the lags that are tried.
  static std::int64_t gates_for(const Link& link, double finest) {
    if (!model::is_pulsed(link)) return 1;
    const double width = model::pulse_width(link) + 3 * model::Edge(link, 0).deviation();
    return static_cast<std::int64_t>(
        std::max(std::min({1.02 / std::max(width, width / 2 + 1.0 / 16), finest, 8.0}), 1.0));
  }

  GatedInput(Input& input, std::int64_t gates) : input_(input), gates_(gates) {}

  void count(const SlotRun& slots, std::uint32_t* photons) override {
    if (gates_ == 1 || slots.width < cells_per_symbol / 2.0 || slots.size == 0)
      return input_.count(slots, photons);
    const double gate = slots.width / static_cast<double>(gates_);
    parts_.resize(static_cast<std::size_t>((slots.size - 1) * gates_ + 1));
    input_.count({slots.cell, slots.offset + (slots.width - gate) / 2, gate,
                  static_cast<std::int64_t>(parts_.size())},
                 parts_.data());
    for (std::int64_t slot = 0; slot < slots.size; ++slot)
      photons[slot] = parts_[static_cast<std::size_t>(slot * gates_)];
  }
  Input& ungated() override { return input_; }

 private:
  Input& input_;
  std::int64_t gates_;
  std::vector<std::uint32_t> parts_;
};

}  // namespace photonsync

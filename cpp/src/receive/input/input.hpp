// What the later stages may ask of the input, whether it is counts or time tags.
#pragma once

#include <cstdint>

namespace photonsync {

/// The receiver's clock counts cells, which are quarters of a symbol.
constexpr std::int64_t cells_per_symbol = 4;

/// `size` slots in a row, each `width` cells long. The first begins `offset` cells after `cell`.
struct SlotRun {
  std::int64_t cell = 0;
  double offset = 0;
  double width = cells_per_symbol;
  std::int64_t size = 0;
};

class Input {
 public:
  /// The photons in each slot. It is dark wherever the input has not been or is no longer kept.
  virtual void count(const SlotRun& slots, std::uint32_t* photons) = 0;
  /// The same light, counted over the whole of each slot.
  virtual Input& ungated() { return *this; }

 protected:
  Input() = default;
  Input(const Input&) = default;
  Input& operator=(const Input&) = default;
  ~Input() = default;
};

}  // namespace photonsync

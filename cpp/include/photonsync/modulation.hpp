#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace photonsync {

/// How bits become lit and dark slots. The default is on-off keying, whose slots are its bits.
///
/// With pulse position, a symbol is `order` signal slots and then `guard` dark ones. Its bits, the
/// first highest, are the number of the one slot that is lit. Manchester is order 2.
class Modulation {
 public:
  static constexpr int max_order = 256;
  static constexpr int max_guard = 1024;

  Modulation() = default;
  /// From "ook", "manchester", or "ppm2" to "ppm256". Throws std::invalid_argument.
  explicit Modulation(std::string_view name, int guard = 0);

  bool is_on_off() const { return order_ == 1; }
  /// The signal slots in a symbol.
  int order() const { return order_; }
  int guard() const { return guard_; }
  int slots() const { return order_ + guard_; }
  int bits() const { return bits_; }
  std::string name() const;

  /// Whether a symbol of this value lights one of its slots.
  bool lights(int value, int slot) const { return is_on_off() ? value != 0 : slot == value; }
  /// The value of the next symbol, from a function that gives a bit at each call.
  template <typename NextBit>
  int value_from(NextBit&& next_bit) const {
    int value = 0;
    for (int bit = 0; bit < bits_; ++bit) value = 2 * value + (next_bit() ? 1 : 0);
    return value;
  }

 private:
  int order_ = 1;
  int guard_ = 0;
  int bits_ = 1;
};

}  // namespace photonsync

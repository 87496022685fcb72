// The endless bits that a bit error tester sends and expects.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace photonsync::model {

/// A PRBS, x[n] = x[n - order] ⊕ x[n - tap], or any bits over and over.
class TestPattern {
 public:
  /// A place in the pattern, and a polarity.
  struct Phase {
    std::uint64_t state = 0;  ///< a PRBS's next bits, the first lowest, or the number of a bit
    bool inverted = false;

    bool operator==(const Phase& other) const {
      return state == other.state && inverted == other.inverted;
    }
  };

  /// These throw std::invalid_argument. The order is 7, 9, 11, 15, 23 or 31.
  explicit TestPattern(int order);
  /// Values 0 and 1, with some of each.
  explicit TestPattern(std::vector<std::uint8_t> bits);

  /// 0 unless it is a PRBS.
  int order() const { return order_; }
  int tap() const { return tap_; }
  /// The shortest period of bits that are no PRBS.
  const std::vector<std::uint8_t>& cycle() const { return cycle_; }

  /// Where a transmitter begins: a PRBS with its run of ones.
  Phase first() const { return {(std::uint64_t{1} << order_) - 1, false}; }
  /// Appends the next bits, and moves the phase past them.
  void extend(Phase& phase, std::size_t size, std::vector<std::uint8_t>& bits) const;

 private:
  int order_ = 0;
  int tap_ = 0;
  std::vector<std::uint8_t> cycle_;
};

}  // namespace photonsync::model

// What is sent, as stretches of steady light.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "photonsync/random.hpp"

namespace photonsync {

/// Fair bits, 64 from each random word.
class RandomBits {
 public:
  bool next(Random& random) {
    if (left_ == 0) {
      word_ = random.next();
      left_ = 64;
    }
    return ((word_ >> --left_) & 1) != 0;
  }

 private:
  std::uint64_t word_ = 0;
  int left_ = 0;
};

/// The frames to send. A frame's gain and clock hold from the middle of one gap to that of the
/// next. Times and lengths are in slots.
struct Schedule {
  std::vector<double> starts;
  std::vector<double> gains;
  bool framed = true;  ///< if not, there is only surround, on the clock of the single start
  std::int64_t payload = 0;
  std::int64_t gap = 0;
  std::uint64_t seed = 0;
  std::shared_ptr<const std::vector<std::uint8_t>> data{};  ///< see Traffic
  bool scramble = false;
};

/// The bits of one payload, as they are sent. The schedule must outlive it.
class PayloadBits {
 public:
  PayloadBits(const Schedule& schedule, const Modulation& modulation, std::size_t frame);

  std::size_t size() const { return size_; }
  bool next();

 private:
  const Schedule* schedule_;
  std::size_t size_;
  std::size_t first_;  // in the data
  std::size_t done_ = 0;
  Random random_;  // each payload has its own, so that it can be drawn again without the light
  RandomBits drawn_;
};

/// A log-normal gain with mean 1.
double draw_gain(const Link& link, Random& random);

/// Light from the end of the stretch before until `end`, at `level` times the link's signal.
struct Stretch {
  double end = 0;
  double level = 0;
  double pulse = 0;  ///< the part of a symbol's level that is keyed
};

/// Its three arguments must outlive it.
class Transmitter {
 public:
  /// Begins at `time`, which is before the first start or less than a symbol after it.
  Transmitter(const Preamble& preamble, const Link& link, const Schedule& schedule, double time);

  /// The surround's bits come from `random`. It never runs out: the last surround has no end.
  Stretch next(Random& random) { return shaped_ ? next_shaped(random) : next_slot(random); }

 private:
  Stretch next_slot(Random& random);
  /// Whether a slot of data is lit. A symbol's bits are drawn at its first slot to be sent.
  template <typename NextBit>
  bool data_lights(std::int64_t slot, const NextBit& next_bit);
  /// Cuts the slots into pulses, or moves the ends of their runs.
  Stretch next_shaped(Random& random);
  void enter(std::size_t frame, std::int64_t slot);

  const Preamble& preamble_;
  const Link& link_;
  const Schedule& schedule_;
  bool shaped_;
  std::optional<Stretch> ahead_;
  double shaped_until_;  // the end of the last slot
  std::size_t frame_ = 0;
  std::int64_t slot_ = 0;     // counted from the frame's start
  std::optional<int> value_;  // of the symbol that is being sent
  double frame_end_ = 0;
  PayloadBits payload_bits_;
  RandomBits surround_bits_;
};

}  // namespace photonsync

#include "channel/transmitter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "model/fading.hpp"
#include "model/pulse.hpp"
#include "model/scrambler.hpp"

namespace photonsync {

double draw_gain(const Link& link, Random& random) {
  if (link.fading == 0) return 1;
  return model::fading_gain(link, random.normal());
}

PayloadBits::PayloadBits(const Schedule& schedule, const Modulation& modulation, std::size_t frame)
    : schedule_(&schedule),
      size_(static_cast<std::size_t>(schedule.payload / modulation.slots() * modulation.bits())),
      first_(frame * size_),
      random_(schedule.seed, (1ULL << 63) + frame) {}

bool PayloadBits::next() {
  const std::size_t place = done_++;
  const std::vector<std::uint8_t>* data = schedule_->data.get();
  const bool bit = data ? (*data)[(first_ + place) % data->size()] != 0 : drawn_.next(random_);
  if (!schedule_->scramble) return bit;
  const std::vector<std::uint8_t>& sequence = model::scrambler();
  return bit != (sequence[place % sequence.size()] != 0);
}

Transmitter::Transmitter(const Preamble& preamble, const Link& link, const Schedule& schedule,
                         double time)
    : preamble_(preamble),
      link_(link),
      schedule_(schedule),
      shaped_(model::is_pulsed(link) || link.duty_distortion != 0),
      payload_bits_(schedule, preamble.modulation(), 0) {
  const double slot = std::floor((time - schedule.starts[0]) / link.period());
  shaped_until_ = schedule.starts[0] + slot * link.period();
  enter(0, static_cast<std::int64_t>(slot));
}

void Transmitter::enter(std::size_t frame, std::int64_t slot) {
  frame_ = frame;
  slot_ = slot;
  payload_bits_ = {schedule_, preamble_.modulation(), frame};
  value_.reset();
  frame_end_ = std::numeric_limits<double>::infinity();
  if (frame + 1 < schedule_.starts.size()) {
    const std::int64_t ahead = schedule_.gap / 2;
    frame_end_ = schedule_.starts[frame + 1] - static_cast<double>(ahead) * link_.period();
  }
}

Stretch Transmitter::next_shaped(Random& random) {
  Stretch own = ahead_ ? *ahead_ : next_slot(random);
  ahead_.reset();
  const double begin = std::exchange(shaped_until_, own.end);
  if (own.pulse == 0) return own;
  if (model::is_pulsed(link_)) {
    const double leak = own.level - own.pulse;
    ahead_ = {own.end, leak};
    return {std::min(begin + model::pulse_width(link_) * link_.period(), own.end),
            leak + own.pulse / link_.duty};
  }
  ahead_ = next_slot(random);
  if (ahead_->pulse == 0) own.end += link_.duty_distortion * link_.period();
  return own;
}

template <typename NextBit>
bool Transmitter::data_lights(std::int64_t slot, const NextBit& next_bit) {
  const Modulation& modulation = preamble_.modulation();
  if (modulation.is_on_off()) return next_bit();
  const int slots = modulation.slots();
  const auto place = static_cast<int>((slot % slots + slots) % slots);
  if (place == 0 || !value_) value_ = modulation.value_from(next_bit);
  return modulation.lights(*value_, place);
}

Stretch Transmitter::next_slot(Random& random) {
  const std::int64_t length = schedule_.framed ? preamble_.length() : 0;
  const double start = schedule_.starts[frame_];
  const std::int64_t slot = slot_++;
  double end = start + static_cast<double>(slot_) * link_.period();
  bool on = false;
  if (slot >= 0 && slot < length) {
    on = preamble_.on(slot);
  } else if (slot >= length && slot < length + schedule_.payload) {
    on = data_lights(slot, [&] { return payload_bits_.next(); });
  } else if (link_.surround == Surround::payload) {
    on = data_lights(slot, [&] { return surround_bits_.next(random); });
  } else if (slot < 0) {
    slot_ = 0;
    end = start;
  } else {
    end = frame_end_;
  }
  // Tables in place of a branch, which random bits would defeat.
  const double gain = schedule_.gains[frame_];
  const double levels[] = {gain * link_.extinction, gain};
  const double pulses[] = {0, gain * (1 - link_.extinction)};
  const Stretch stretch{std::min(end, frame_end_), levels[on ? 1 : 0], pulses[on ? 1 : 0]};
  if (end >= frame_end_) enter(frame_ + 1, -(schedule_.gap / 2));
  return stretch;
}

}  // namespace photonsync

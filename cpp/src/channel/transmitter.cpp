#include "channel/transmitter.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "model/fading.hpp"
#include "model/pulse.hpp"

namespace photonsync {

double draw_gain(const Link& link, Random& random) {
  if (link.fading == 0) return 1;
  return model::fading_gain(link, random.normal());
}

Transmitter::Transmitter(const Preamble& preamble, const Link& link, const Schedule& schedule,
                         double time)
    : preamble_(preamble),
      link_(link),
      schedule_(schedule),
      shaped_(model::is_pulsed(link) || link.duty_distortion != 0) {
  const double symbol = std::floor((time - schedule.starts[0]) / link.period());
  shaped_until_ = schedule.starts[0] + symbol * link.period();
  enter(0, static_cast<std::int64_t>(symbol));
}

void Transmitter::enter(std::size_t frame, std::int64_t symbol) {
  frame_ = frame;
  symbol_ = symbol;
  payload_random_ = schedule_.payload_stream(frame);
  payload_bits_ = {};
  frame_end_ = std::numeric_limits<double>::infinity();
  if (frame + 1 < schedule_.starts.size()) {
    const std::int64_t ahead = schedule_.gap / 2;
    frame_end_ = schedule_.starts[frame + 1] - static_cast<double>(ahead) * link_.period();
  }
}

Stretch Transmitter::next_shaped(Random& random) {
  Stretch own = ahead_ ? *ahead_ : next_symbol(random);
  ahead_.reset();
  const double begin = std::exchange(shaped_until_, own.end);
  if (own.pulse == 0) return own;
  if (model::is_pulsed(link_)) {
    const double leak = own.level - own.pulse;
    ahead_ = {own.end, leak};
    return {std::min(begin + model::pulse_width(link_) * link_.period(), own.end),
            leak + own.pulse / link_.duty};
  }
  ahead_ = next_symbol(random);
  if (ahead_->pulse == 0) own.end += link_.duty_distortion * link_.period();
  return own;
}

Stretch Transmitter::next_symbol(Random& random) {
  const std::int64_t length = schedule_.framed ? preamble_.length() : 0;
  const double start = schedule_.starts[frame_];
  const std::int64_t symbol = symbol_++;
  double end = start + static_cast<double>(symbol_) * link_.period();
  bool on = false;
  if (symbol >= 0 && symbol < length) {
    on = preamble_.on(symbol);
  } else if (symbol >= length && symbol < length + schedule_.payload) {
    on = payload_bits_.next(payload_random_);
  } else if (link_.surround == Surround::payload) {
    on = surround_bits_.next(random);
  } else if (symbol < 0) {
    symbol_ = 0;
    end = start;
  } else {
    end = frame_end_;
  }
  const Stretch stretch{std::min(end, frame_end_),
                        schedule_.gains[frame_] * (on ? 1 : link_.extinction),
                        on ? schedule_.gains[frame_] * (1 - link_.extinction) : 0};
  if (end >= frame_end_) enter(frame_ + 1, -(schedule_.gap / 2));
  return stretch;
}

}  // namespace photonsync

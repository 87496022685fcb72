#include "receive/framing/open_payload.hpp"

#include <algorithm>

#include "model/scrambler.hpp"
#include "receive/framing/payload_end.hpp"

namespace photonsync::framing {

bool OpenPayload::follow_light(const std::vector<bool>& above_background) {
  const std::int64_t before = light.end;
  const float* llr = held.llr.data() + (held.llr.size() - above_background.size());
  for (std::size_t slot = 0; slot < above_background.size() && !light.over(); ++slot) {
    const double nats = light_nats(llr[slot]);
    light.add((above_background[slot] ? nats : std::min(nats, 0.0)) - tuning::least_light);
  }
  return light.end > before;
}

BitBlock OpenPayload::give(const DetectorSettings& settings, bool last, Frame& frame) {
  auto size = static_cast<std::int64_t>(held.llr.size());
  if (settings.open_ended)
    size = std::min(size, light.end + (last ? tuning::trailing_zeros : 0) - given);
  BitBlock block{0, given, {held.llr.begin(), held.llr.begin() + size}};
  if (settings.known_start) block.photons.assign(held.photons.begin(), held.photons.begin() + size);
  if (settings.scramble) model::descramble(block.llr, block.offset);

  const std::int64_t room = std::clamp<std::int64_t>(settings.payload - given, 0, size);
  frame.llr.insert(frame.llr.end(), block.llr.begin(), block.llr.begin() + room);
  frame.payload.insert(frame.payload.end(), held.photons.begin(), held.photons.begin() + room);
  frame.overflow += size - room;
  held.llr.erase(held.llr.begin(), held.llr.begin() + size);
  held.photons.erase(held.photons.begin(), held.photons.begin() + size);
  given += size;
  if (last) frame.bits = likelier_bits(frame.llr);
  return block;
}

std::vector<std::uint8_t> likelier_bits(const std::vector<float>& llr) {
  std::vector<std::uint8_t> bits(llr.size());
  std::transform(llr.begin(), llr.end(), bits.begin(), [](float each) { return each < 0; });
  return bits;
}

}  // namespace photonsync::framing

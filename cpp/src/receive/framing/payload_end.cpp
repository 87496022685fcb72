#include "receive/framing/payload_end.hpp"

#include "receive/framing/run_end.hpp"

namespace photonsync::framing {

std::optional<std::size_t> darkness_from(const std::vector<std::uint32_t>& counts,
                                         model::Levels levels, double background, bool last) {
  if (!is_clear({levels.on, background})) return {};
  const double weight = std::log(levels.on / background);
  RunEnd light{tuning::pause_nats, tuning::longest_pause};
  std::size_t dark = 0;  // where the light has almost surely ended
  std::size_t size = 0;
  for (; size < counts.size() && !light.over(); ++size) {
    light.add(light_nats(levels.on - background - weight * counts[size]));
    const bool may_go_on = light.deficit < tuning::pause_nats / 2 && dark + 1 >= size;
    if (may_go_on || light.taken - light.end <= tuning::trailing_zeros + 1) dark = size + 1;
  }
  if (dark == size || !(last || light.over())) return {};
  double sum = 0, squares = 0;
  for (std::size_t slot = dark; slot < size; ++slot) {
    sum += counts[slot];
    squares += static_cast<double>(counts[slot]) * counts[slot];
  }
  // Light that has only faded would add to the mean or to the variance.
  const auto slots = static_cast<double>(size - dark);
  const double mean = sum / slots;
  const double excess = squares / slots - mean * mean - mean;
  const bool steady = excess <= 4 * (mean * std::sqrt(2 / slots) + 1 / slots);
  const bool low = mean <= background + 3 * std::sqrt(background / slots);
  return steady && low ? std::optional(dark) : std::nullopt;
}

}  // namespace photonsync::framing

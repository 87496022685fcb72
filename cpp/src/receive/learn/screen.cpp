#include "receive/learn/screen.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/effects.hpp"
#include "model/flashes.hpp"
#include "receive/tuning.hpp"

namespace photonsync::learn {

double Screen::Statistic::deviations() const {
  return std::copysign(std::max(std::abs(sum) - allowed, 0.0), sum) / std::sqrt(variance + 1);
}

void Screen::add(const model::Slots& preamble, const calibrate::RecordedFrame& frame, double bin,
                 double start, double period) {
  const std::size_t length = preamble.values().size();
  std::vector<std::array<double, 4>> quarters(length);
  std::vector<std::uint32_t> counts(length);
  const double per_slot = 1 / period;
  for (const model::Event& event : frame.events) {
    const double place = 4 * (event.time - start) * per_slot;
    if (place < 0 || place >= 4.0 * static_cast<double>(length)) continue;
    const auto quarter = static_cast<std::size_t>(static_cast<std::int64_t>(place));
    quarters[quarter / 4][quarter % 4] += event.count;
    counts[quarter / 4] += static_cast<std::uint32_t>(std::min(event.count, 1e8));
  }
  const model::Flashes flashes = model::Flashes::in(counts, preamble.ones());
  // Slots with the same neighbours hold the same light, however the bins cut them.
  std::array<std::array<double, 3>, 8> alike{};
  double lit = 0, dark = 0, falls = 0, at_edges = 0;
  struct Side {
    double photons = 0, time = 0;  // in the middles of its slots
    double time_at_edges = 0;
  };
  std::array<Side, 2> sides;  // dark and lit
  for (std::size_t index = 1; index + 1 < length; ++index) {
    const auto slot = static_cast<std::int64_t>(index);
    const double count = counts[index];
    if (count > flashes.limit) continue;
    const auto& [first, second, third, last] = quarters[index];
    std::array<double, 3>& own =
        alike[4U * preamble.on(slot - 1) + 2U * preamble.on(slot) + preamble.on(slot + 1)];
    own = {own[0] + 1, own[1] + count, own[2] + count * count};
    (preamble.on(slot) ? lit : dark) += count;
    // Where the bins that count in a quarter of this slot begin.
    const auto begin_of = [&](double quarter) {
      const double time = start + (static_cast<double>(index) + quarter / 4) * period;
      return bin > 0 ? frame.seen.low + bin * std::round((time - frame.seen.low) / bin) : time;
    };
    if (preamble.on(slot) != preamble.on(slot - 1) && counts[index - 1] <= flashes.limit) {
      const double edge = start + static_cast<double>(index) * period;
      at_edges += quarters[index - 1][3] + first;
      sides[preamble.on(slot - 1)].time_at_edges += edge - begin_of(-1);
      sides[preamble.on(slot)].time_at_edges += begin_of(1) - edge;
    }
    sides[preamble.on(slot)].time += begin_of(3) - begin_of(1);
    sides[preamble.on(slot)].photons += second + third;
    if (preamble.on(slot)) {
      statistics[skewed].sum += first + second - third - last;
      statistics[peaked].sum += second + third - first - last;
    } else if (preamble.on(slot - 1)) {
      statistics[tail].sum += first - (second + third) / 2;
      statistics[tail].variance += (first + second + third) / 2;
      falls += 1;
    }
  }
  // An error in the start adds as much light at the rises as it takes from the falls.
  if (bin < 0.3 && std::min(sides[0].time, sides[1].time) > 1) {
    statistics[widened].sum += at_edges;
    for (const auto& [photons, time, time_at_edges] : sides) {
      const double share = time_at_edges / time;
      statistics[widened].sum -= share * photons;
      statistics[widened].variance += share * photons * (1 + share);
    }
  }
  for (const Kind kind : {skewed, peaked}) {
    statistics[kind].variance += lit;
    statistics[kind].allowed += 2 * bin * lit;
  }
  const double signal = std::max(
      lit / preamble.ones() - dark / std::max(preamble.length() - preamble.ones(), 1), 0.0);
  statistics[tail].allowed += bin * (signal * falls / 2 + dark);
  // A start that ignores a spread is late by most of it, which leaves under half of the tail.
  tail_of_unit_spread += bin < 0.1 ? 0.4 * signal * falls : 0;
  // A dead time that takes a tenth of the photons leaves no pairs this close.
  const double width = (2 * std::floor(0.1 / std::max(signal, 1.0) / bin) + 1) * bin;
  Statistic close_pairs = statistics[pairs];
  for (auto event = frame.events.begin(); width < 0.25 && event != frame.events.end(); ++event) {
    const double place = (event->time - start) * per_slot;
    const auto slot = static_cast<std::int64_t>(place);
    if (place < 0 || !preamble.on(slot) || counts[static_cast<std::size_t>(slot)] > flashes.limit)
      continue;
    const double end =
        std::min(event->time + width / 2, start + static_cast<double>(slot + 1) * period);
    double close = (event->count - 1) / 2;
    for (auto next = event + 1; next != frame.events.end() && next->time < end; ++next)
      close += next->count;
    const double expected =
        event->count * (counts[static_cast<std::size_t>(slot)] - 1.0) / 2 * width * (1 - width / 4);
    close_pairs.sum += event->count * close - expected;
    close_pairs.variance += expected;
    close_pairs.allowed += 2 * bin * expected;
  }
  statistics[pairs] = close_pairs;
  for (const auto& [slots, sum, squares] : alike) {
    if (slots < 2 || sum < 2 || bin * sum > 3 * slots) continue;
    statistics[scatter].sum += (squares * slots / sum - sum) - (slots - 1);
    statistics[scatter].variance += 2 * (slots - 1);
  }
}

double Screen::deviations(const Link& link) const {
  namespace effect = model::effect;
  const model::Effects effects = model::effects_of(link);
  double most = 0;
  if ((effects &
       (effect::smear | effect::shape | effect::memory | effect::crosstalk | effect::delay)) == 0) {
    for (const Statistic& statistic : statistics)
      most = std::max(most, std::abs(statistic.deviations()));
  }
  // Smear only adds to the scatter, and a dead time takes from it.
  if ((effects & (effect::memory | effect::crosstalk)) == 0) {
    const double own = statistics[scatter].deviations();
    most = std::max({most, link.smeared() ? -own : std::abs(own), -statistics[pairs].deviations()});
  }
  return most;
}

double Screen::hidden_shift() const {
  if (!(tail_of_unit_spread > 0)) return 0;
  const double seen = statistics[tail].deviations();
  const double unit = std::sqrt(statistics[tail].variance + 1) / tail_of_unit_spread;
  double weights = 1, squares = 0;
  for (const double size : {1, 2, 4, 8}) {
    if (size * unit > 1) break;
    const double weight =
        tuning::hidden_spread_chance * std::exp(std::min(size * (seen - size / 2), 50.0));
    weights += weight;
    squares += weight * std::pow(0.8 * size * unit, 2);
  }
  return std::sqrt(squares / weights);
}

}  // namespace photonsync::learn

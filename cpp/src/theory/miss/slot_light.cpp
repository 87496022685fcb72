#include "theory/miss/slot_light.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/pulse.hpp"
#include "receive/acquire/score/threshold.hpp"

namespace photonsync::theory::miss {
namespace {

// From this many chips up, the receiver's lags all but fall on their boundaries, so it sees the
// same in one chip for each lag.
constexpr int fine_chips = 4 * lags_per_symbol;
constexpr double bright = 60;  // photons a symbol, past which chips are quicker to draw
constexpr std::size_t smeared_cells = 16;
constexpr int furthest_tap = 24;
constexpr double least_tap = 1e-3;  // as a share of a symbol's light

double mean_photons(const Link& link) { return link.signal / 2 + link.background; }

}  // namespace

SlotLight::SlotLight(const Link& link, int symbols)
    : link_(link),
      detectors_(link.each_detector()),
      by_chips_(!link.has_memory() && mean_photons(link) > bright),
      chips_(link.chips >= (by_chips_ ? lags_per_symbol : fine_chips) ? lags_per_symbol
                                                                      : link.chips),
      cells_(link.smeared() ? smeared_cells : 1),
      taps_{1},
      level_((static_cast<std::size_t>(symbols) + 2) * cells_),
      slots_(static_cast<std::size_t>(symbols) + 2),
      counts_(static_cast<std::size_t>(symbols * link.period() * chips_)) {
  if (!link.has_memory()) detectors_ = {{link.signal, link.background, 0}};
  if (link.smeared()) tabulate_pulse();
}

void SlotLight::tabulate_pulse() {
  const model::Pulse pulse(link_);
  const double period = link_.period();
  const auto within = [&](double from, double width) {
    return std::max(pulse.before(from + width) - pulse.before(from), 0.0);
  };
  const double step = std::max(1.0 / 64, pulse.end() / 4096);
  for (int index = 1; index * step < pulse.end(); ++index) {
    if (within(index * step, period) > within(delay_, period)) delay_ = index * step;
  }
  const auto before_slot = [&](int slot) { return pulse.before(delay_ + slot * period) / period; };
  int end_tap = 1;
  while (first_tap_ > -furthest_tap && before_slot(first_tap_) > least_tap) --first_tap_;
  while (end_tap < furthest_tap && 1 - before_slot(end_tap) > least_tap) ++end_tap;
  far_level_ = std::max(1 - before_slot(end_tap) + before_slot(first_tap_), 0.0) / 2;
  const double width = period / static_cast<double>(cells_);
  taps_.resize(static_cast<std::size_t>(end_tap - first_tap_) * cells_);
  for (std::size_t cell = 0; cell < taps_.size(); ++cell) {
    const double from = delay_ + first_tap_ * period + static_cast<double>(cell) * width;
    taps_[cell] = within(from, width) / width;
  }
}

model::Levels SlotLight::levels(const Preamble& preamble) const {
  model::Levels sums;
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    double level = far_level_;
    for (std::size_t cell = 0; cell < taps_.size(); ++cell) {
      const int source = symbol - first_tap_ - static_cast<int>(cell / cells_);
      level += taps_[cell] / static_cast<double>(cells_) * (preamble.weight(source) + 1) / 2;
    }
    (preamble.on(symbol) ? sums.on : sums.off) += level;
  }
  return {sums.on / preamble.ones(), sums.off / (preamble.length() - preamble.ones())};
}

double SlotLight::rate(const Photodetector& detector, double level, double gain) const {
  return detector.background +
         gain * detector.signal * (link_.extinction + (1 - link_.extinction) * level);
}

double SlotLight::arriving(double level, double gain) const {
  return rate({link_.signal, link_.background, 0}, level, gain) * link_.period();
}

double SlotLight::recorded(double level, double gain) const {
  double total = 0;
  for (const Photodetector& detector : detectors_) {
    total +=
        model::recorded_rate(rate(detector, level, gain), detector.dead_time, link_.paralysable);
  }
  return total * link_.period();
}

double SlotLight::cost() const {
  const auto cells = static_cast<double>(cells_ * detectors_.size());
  const double photons = by_chips_ ? 50 * (chips_ + cells) : 15 * mean_photons(link_) + 5 * cells;
  return static_cast<double>(slots_.size()) * (photons + static_cast<double>(taps_.size()) / 4);
}

// The bits wrap around, so that the slots at the ends have neighbours too.
void SlotLight::fill_levels(const std::vector<std::uint8_t>& bits) {
  std::fill(level_.begin(), level_.end(), far_level_);
  const auto slots = static_cast<std::ptrdiff_t>(slots_.size());
  for (std::ptrdiff_t symbol = 0; symbol < slots; ++symbol) {
    if (bits[static_cast<std::size_t>(symbol)] == 0) continue;
    std::ptrdiff_t slot = symbol + first_tap_ + (symbol + first_tap_ < 0 ? slots : 0);
    for (std::size_t row = 0; row < taps_.size(); row += cells_, ++slot) {
      if (slot == slots) slot = 0;
      double* level = &level_[static_cast<std::size_t>(slot) * cells_];
      for (std::size_t cell = 0; cell < cells_; ++cell) level[cell] += taps_[row + cell];
    }
  }
}

double SlotLight::draw_chips(double from, double to, double rate, Random& random) {
  double photons = 0;
  const std::size_t end =
      std::min(static_cast<std::size_t>(std::ceil(to * chips_)), counts_.size());
  for (auto chip = static_cast<std::size_t>(from * chips_); chip < end; ++chip) {
    const auto left = static_cast<double>(chip);
    const double width = std::min(to, (left + 1) / chips_) - std::max(from, left / chips_);
    const auto drawn = static_cast<double>(random.poisson(rate * std::max(width, 0.0)));
    counts_[chip] = static_cast<std::uint32_t>(std::min(counts_[chip] + drawn, 4e9));
    photons += drawn;
  }
  return photons;
}

void SlotLight::draw(const std::vector<std::uint8_t>& bits, const std::vector<double>& factors,
                     double gain, double phase, Random& random) {
  fill_levels(bits);
  std::fill(counts_.begin(), counts_.end(), 0);
  std::fill(slots_.begin(), slots_.end(), Slot{});
  const double width = link_.period() / static_cast<double>(cells_);
  const double origin = (phase - 1) * link_.period();
  const double end = static_cast<double>(counts_.size()) / chips_;
  const auto record = [&](double time) { count(time); };
  for (const Photodetector& detector : detectors_) {
    Counter counter(link_, detector);
    double wait = random.exponential();  // until the next photon, in mean photons
    for (std::size_t slot = 0, cell = 0; slot < slots_.size(); ++slot) {
      for (; cell < (slot + 1) * cells_; ++cell) {
        const double from = std::max(origin + static_cast<double>(cell) * width, 0.0);
        const double to = std::min(origin + static_cast<double>(cell + 1) * width, end);
        if (to <= from) continue;
        const double plain = rate(detector, level_[cell], gain);
        const double tilted = plain * factors[slot];
        slots_[slot].mean += plain * (to - from);
        if (by_chips_) {
          slots_[slot].photons += draw_chips(from, to, tilted, random);
          continue;
        }
        const double mean = tilted * (to - from);
        while (wait < mean) {
          counter.arrive(from + wait / tilted, random, record);
          ++slots_[slot].photons;
          wait += random.exponential();
        }
        wait -= mean;
      }
    }
    counter.advance(end, random, record);
  }
}

}  // namespace photonsync::theory::miss

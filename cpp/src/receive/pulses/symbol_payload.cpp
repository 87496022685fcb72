#include "receive/pulses/symbol_payload.hpp"

#include <algorithm>
#include <cmath>

#include "model/scrambler.hpp"

namespace photonsync::pulses {
namespace {

constexpr std::int64_t most_reserved = 1 << 20;
constexpr std::size_t most_phase_places = 1024;

// The sequence was added to the bits, so it has moved each symbol's pulse to another slot.
void descramble_symbols(const Layout& layout, std::size_t size, std::int64_t given, Frame& held) {
  const std::vector<std::uint8_t>& sequence = model::scrambler();
  const auto order = static_cast<std::size_t>(layout.order);
  const auto bits = static_cast<std::size_t>(layout.bits);
  for (std::size_t symbol = 0; symbol < size; ++symbol) {
    std::size_t mask = 0;
    for (std::size_t bit = symbol * bits; bit < (symbol + 1) * bits; ++bit) {
      const std::uint8_t added =
          sequence[(static_cast<std::uint64_t>(given) * bits + bit) % sequence.size()];
      mask = 2 * mask + added;
      if (added != 0) held.llr[bit] = -held.llr[bit];
      held.bits[bit] = held.llr[bit] < 0 ? 1 : 0;
    }
    held.symbols[symbol] ^= static_cast<std::uint8_t>(mask);
    float* slots = &held.slot_llr[symbol * order];
    for (std::size_t slot = 0; slot < order; ++slot) {
      if (slot < (slot ^ mask)) std::swap(slots[slot], slots[slot ^ mask]);
    }
  }
}

}  // namespace

BitBlock give_symbols(const Layout& layout, const DetectorSettings& settings, bool last,
                      OpenPulses& open) {
  Frame& held = open.reading.held;
  auto size = static_cast<std::int64_t>(held.symbols.size());
  if (settings.open_ended) size = std::min(size, open.reading.light.end - open.given);
  if (settings.scramble)
    descramble_symbols(layout, static_cast<std::size_t>(size), open.given, held);
  BitBlock block{
      0, open.given * layout.bits, {held.llr.begin(), held.llr.begin() + size * layout.bits}};

  const std::int64_t room = std::clamp<std::int64_t>(settings.payload - open.given, 0, size);
  const auto move = [&](auto field, std::int64_t per_symbol) {
    auto &from = held.*field, &to = open.frame.*field;
    if (to.empty() && last && static_cast<std::size_t>(room * per_symbol) == from.size())
      return to.swap(from);
    if (to.empty() && !settings.open_ended)
      to.reserve(static_cast<std::size_t>(std::min(settings.payload * per_symbol, most_reserved)));
    to.insert(to.end(), from.begin(), from.begin() + room * per_symbol);
    from.erase(from.begin(), last ? from.end() : from.begin() + size * per_symbol);
  };
  move(&Frame::payload, 1);
  move(&Frame::symbols, 1);
  move(&Frame::llr, layout.bits);
  move(&Frame::bits, layout.bits);
  move(&Frame::slot_llr, layout.order);
  open.frame.overflow += size - room;
  open.given += size;
  return block;
}

void close_frame(const Layout& layout, const DetectorSettings& settings, OpenPulses& open) {
  const Reading& reading = open.reading;
  const Marker& marker = reading.marker;
  Frame& frame = open.frame;
  const std::size_t size = frame.symbols.size();
  frame.clock_lost = size > 0 && reading.slip_chance > tuning::most_slip_chance;
  if (settings.payload > 0 || marker.period_std > 0) {
    Gaussian period = measured_period(reading);
    if (marker.spacing > 0 && marker.period_std < period.std)
      period = {marker.period, marker.period_std};
    frame.clock_ppm = (period.mean - 1) * 1e6;
    frame.clock_ppm_std = period.std * 1e6;
  }
  const std::size_t steps = std::min((size + 7) / 8, most_phase_places);
  const auto time = [&](double slot) { return (slot + reading.path.late(slot)) * marker.period; };
  for (std::size_t step = 0; size > 0 && step <= steps; ++step) {
    const double slot =
        layout.span + layout.slots * static_cast<double>(size * step) / static_cast<double>(steps);
    frame.clock_phase.push_back(static_cast<float>((time(slot) - time(0) - slot) / layout.slots));
  }
}

std::vector<std::uint64_t> preamble_counts(const Layout& layout, const SymbolReader& reader,
                                           const Reading& reading) {
  std::vector<double> counts(static_cast<std::size_t>(layout.span));
  const double first = reading.start.mean + reader.gate().middle() - 0.5;
  for (const model::Event& event : reader.light().events) {
    const double place = (event.time - first) / reading.marker.period;
    if (place >= 0 && place < layout.span) counts[static_cast<std::size_t>(place)] += event.count;
  }
  return {counts.begin(), counts.end()};
}

}  // namespace photonsync::pulses

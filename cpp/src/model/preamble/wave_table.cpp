#include "model/preamble/wave_table.hpp"

#include <cmath>
#include <map>
#include <string>

namespace photonsync::model {
namespace {

constexpr int rows_before = 2;
// More would take longer to work out than they save, and would not stay in the cache.
constexpr std::size_t most_samples = std::size_t{1} << 20;

}  // namespace

WaveTable::WaveTable(const Slots& preamble, const Waveforms& waveforms, double dead_time,
                     int step_bits)
    : period_(waveforms[0].period()),
      step_(std::ldexp(period_, -step_bits)),
      step_bits_(step_bits),
      stride_((1 << step_bits) + starts_per_scan) {
  const Edge& edge = waveforms[0].edge();
  const auto symbols = [&](double time) { return static_cast<int>(std::floor(time / period_)); };
  // The symbols, counted from a row's own, whose light reaches it.
  const int first = symbols(-edge.last());
  const int last = symbols(stride_ * step_ + dead_time - edge.first());
  const int end = preamble.length() + 2 - first;
  if (std::ldexp(end + rows_before, step_bits + phase_bits) >= 0x1p31) return;

  const std::size_t row_size = static_cast<std::size_t>(dead_time > 0 ? 2 * stride_ : stride_)
                               << phase_bits;
  std::map<std::string, std::int32_t> row_of;
  std::vector<std::pair<std::size_t, int>> distinct;  // a waveform and a symbol for each row
  std::string bits;
  for (std::size_t outside = 0; outside < 2; ++outside) {
    for (int symbol = -rows_before; symbol < end; ++symbol) {
      bits.clear();
      for (int k = symbol + first; k <= symbol + last; ++k) {
        bits += (preamble.weight(k) == 0 ? outside == 1 : preamble.on(k)) ? '1' : '0';
      }
      const auto [row, is_new] =
          row_of.try_emplace(bits, static_cast<std::int32_t>(distinct.size() * row_size));
      if (is_new) distinct.emplace_back(outside, symbol);
      if (distinct.size() * row_size > most_samples) return;
      rows_[outside].push_back(row->second);
    }
  }
  samples_.reserve(distinct.size() * row_size);
  for (const auto& [outside, symbol] : distinct) add_row(waveforms[outside], symbol, dead_time);
}

void WaveTable::add_row(const Waveform& waveform, int symbol, double dead_time) {
  const auto add = [&](const auto& value_at) {
    for (int phase = 0; phase < 1 << phase_bits; ++phase) {
      const double first = symbol * period_ + step_ * phase / (1 << phase_bits);
      for (int i = 0; i < stride_; ++i)
        samples_.push_back(static_cast<float>(value_at(first + i * step_)));
    }
  };
  add([&](double time) { return waveform.level(time); });
  if (dead_time > 0)
    add([&](double time) { return waveform.area(time + dead_time) - waveform.area(time); });
}

TableIndex WaveTable::index(double start, bool neighbours_on) const {
  const double sample = step_ / (1 << phase_bits);
  return {start - rows_before * period_ - sample / 2, 1 / sample, step_bits_ + phase_bits, stride_,
          rows_[neighbours_on ? 1 : 0].data()};
}

}  // namespace photonsync::model

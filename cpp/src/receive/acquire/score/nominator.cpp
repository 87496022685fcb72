#include "receive/acquire/score/nominator.hpp"

#include <algorithm>
#include <cmath>

#include "base/lowest_bit.hpp"

namespace photonsync {

Nominator::Nominator(const Preamble& preamble, double level, double stretch_range)
    : span_(cells_per_symbol * preamble.length()), level_(static_cast<float>(level * level)) {
  // Rates 1 / length apart leave the ends of a frame at most a quarter of a symbol out of line.
  const auto each_side = static_cast<int>(std::ceil(stretch_range * preamble.length() - 0.5));
  for (int index = -each_side; index <= each_side; ++index) {
    const double stretch = 1 + stretch_range * index / (each_side + 0.5);
    if (index != 0) others_.push_back({stretch, Ruler(stretch, Ruler::half), Scanner(preamble)});
  }
  if (others_.empty()) return;
  const double overhang = stretch_range * static_cast<double>(span_) / 2;
  delay_ = cells_per_group * 5 / 4 + static_cast<std::int64_t>(overhang);
}

void Nominator::seek(std::int64_t cell) {
  for (Rate& rate : others_) {
    const double own = static_cast<double>(cell) * 0x1p32 / static_cast<double>(rate.ruler.step());
    rate.scanner.seek(std::llround(own / cells_per_group) * cells_per_group);
  }
}

void Nominator::nominate(const Scanner& scanner, std::vector<Nominee>& nominees) {
  collect(scanner, nominees);
  for (Rate& rate : others_) {
    for (;;) {
      std::int64_t size = 0;
      const std::int64_t last = rate.scanner.cells_seen() + cells_per_group - 1;
      while (size < Scanner::block && rate.ruler.chip(last + size) < scanner.cells_seen()) {
        size += cells_per_group;
      }
      if (size == 0) break;
      rate.scanner.scan(scanner, rate.ruler, size);
      const std::size_t known = nominees.size();
      collect(rate.scanner, nominees);
      for (std::size_t index = known; index < nominees.size(); ++index) {
        // A slot goes by its last cell, so those of a window average this.
        const std::int64_t middle = nominees[index].lag + span_ / 2 + 1;
        nominees[index].lag += middle < 0 ? 0 : rate.ruler.chip(middle) - middle;
        nominees[index].stretch = rate.stretch;
      }
    }
  }
}

// A peak is the first of the highest lags within a symbol, so each scan completes those a symbol
// before its own.
void Nominator::collect(const Scanner& scanner, std::vector<Nominee>& nominees) const {
  const std::int64_t first_lag = scanner.next_lag() - scanner.last_size();
  for (std::int64_t group = 0; group < scanner.last_size() / cells_per_group; ++group) {
    if (!(std::max(scanner.highest()[group - 1], scanner.highest()[group]) > level_)) continue;
    const std::int64_t first = group * cells_per_group - cells_per_symbol;
    std::uint64_t marks = PHOTONSYNC_KERNEL(mark_peaks)(scanner.squares() + first, level_);
    for (; marks != 0; marks &= marks - 1) {
      const std::int64_t cell = first + lowest_bit(marks);
      const float* at = scanner.squares() + cell;
      nominees.push_back({first_lag + cell, *at, at[1] > at[-1]});
    }
  }
}

}  // namespace photonsync

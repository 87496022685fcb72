#include "channel/chip_sampler.hpp"

#include <algorithm>

#include "model/effects.hpp"

namespace photonsync {

bool ChipSampler::suits(const Link& link) {
  namespace effect = model::effect;
  return model::has_only(link, effect::rectangular | effect::clock_error | effect::fading) &&
         link.background + link.signal / 2 > link.chips;
}

void ChipSampler::restart(std::int64_t chip) {
  chip_ = chip;
  level_end_ = static_cast<double>(chip);
}

void ChipSampler::draw(Transmitter& transmitter, Random& random, std::uint64_t* counts,
                       std::size_t size) {
  while (size > 0) {
    auto now = static_cast<double>(chip_);
    std::size_t drawn = 1;
    if (level_end_ >= now + 1) {
      drawn = static_cast<std::size_t>(std::min(level_end_ - now, static_cast<double>(size)));
      draw_steady(random, counts, drawn);
    } else {
      const double end = now + 1;
      double total = 0;
      while (level_end_ < end) {
        total += mean() * std::max(0.0, level_end_ - now);
        now = std::max(now, level_end_);
        const Stretch stretch = transmitter.next(random);
        level_ = stretch.level;
        level_end_ = stretch.end * link_.chips;
      }
      *counts = static_cast<std::uint64_t>(random.poisson(total + mean() * (end - now)));
    }
    chip_ += static_cast<std::int64_t>(drawn);
    counts += drawn;
    size -= drawn;
  }
}

// The choice of method must not depend on which tables are at hand, or results would depend on
// which trials a thread ran before.
void ChipSampler::draw_steady(Random& random, std::uint64_t* counts, std::size_t size) {
  const double each = mean();
  if (link_.fading > 0 && 8 * PoissonTable::entries(each) > frame_chips_) {
    std::generate_n(counts, size, [&] { return static_cast<std::uint64_t>(random.poisson(each)); });
    return;
  }
  if (tables_[last_used_].mean() != each) last_used_ ^= 1;
  PoissonTable& table = tables_[last_used_];
  if (table.mean() != each) table = PoissonTable(each);
  std::generate_n(counts, size, [&] { return table(random.next()); });
}

}  // namespace photonsync

#include "receive/sync/clock/slot_clock.hpp"

#include <algorithm>
#include <cmath>

namespace photonsync::tracking {
namespace {

constexpr int coarse_bits = 4;  // so that a row goes once round the slot
constexpr int fine_bits = 7;
constexpr double fine_reach = model::row_size / 2.0 / (1 << fine_bits);
// With two bins a slot or fewer, unknown slots look the same on a fast clock and a slow one.
constexpr double widest_tracked_bin = 0.45;
constexpr std::size_t least_gap = 64;  // slots; random data has no such run

// A clock that errs by e moves e × signal photons at each edge. Each makes an error likelier by
// about the root of the ratio of the levels.
bool costs_bits(const ClockPath& path, const model::FramePhotons& light,
                const model::SlotConditions& slots) {
  double error = path.scatter, weight = 0;
  for (const ClockReading& each : path.readings)
    error += each.late.std / static_cast<double>(path.readings.size());
  for (const model::Levels all : slots.levels) {
    double sum = 0;
    for (const model::Channel& channel : light.channels) {
      const model::Levels own = channel.of(all);
      const double pulse = (own.on - own.off) / light.duty;
      sum += pulse * std::sqrt(1 + pulse / own.off);
    }
    weight = std::max(weight, sum);
  }
  return error * weight > tuning::harmless_clock_error || path.walk > tuning::least_walk;
}

}  // namespace

model::Axis SlotWindow::axis(const ClockPath& path) const {
  model::Axis made{size, block_bits, {}};
  const auto block = static_cast<double>(1 << block_bits);
  double from = time(path, first);
  for (double done = 0; done < static_cast<double>(size);) {
    const double to = time(path, first + (done += block));
    made.blocks.push_back({from, model::limited((to - from) / block, period / 2, 2 * period)});
    from = to;
  }
  return made;
}

int block_bits_for(model::Levels levels, std::size_t slots) {
  const double contrast = std::sqrt(levels.on) - std::sqrt(levels.off);
  int bits = contrast > 4 ? 3 : contrast > 2 ? 4 : 5;
  while (bits > 2 && slots >> bits < 8) --bits;
  return bits;
}

std::vector<Observation> SlotClock::observe(model::SlotLikelihood& likelihood,
                                            const model::FramePhotons& light,
                                            const SlotWindow& window,
                                            const model::SlotConditions& slots,
                                            const ClockPath& near, int cell_bits,
                                            std::vector<float>& rows) {
  const double cell = 1.0 / (1 << cell_bits);
  const std::size_t block = std::size_t{1} << window.block_bits;
  model::Axis axis = window.axis(near);
  std::vector<Observation> seen(axis.blocks.size());
  // Each block's clocks are offset by a different part of a cell. Otherwise bright light would
  // round a steady phase the same way in block after block.
  std::uint32_t dither = 0;
  for (std::size_t index = 0; index < seen.size(); ++index, dither += 0x9E3779B9) {
    model::Axis::Block& own = axis.blocks[index];
    own.time += (dither * 0x1p-32 - 0.5) * cell * window.period;
    const double middle = static_cast<double>(std::min(block, window.size - index * block) - 1) / 2;
    const double slot = window.first + static_cast<double>(index * block) + middle;
    const double late = (own.time + middle * own.period - window.start) / window.period - slot;
    seen[index] = {cell_bits == coarse_bits ? Observation::Kind::circle : Observation::Kind::zoomed,
                   slot, late, cell};
  }
  placed_.place(light, axis);
  likelihood.over_clocks(placed_, slots, cell_bits, rows);
  for (std::size_t index = 0; index < seen.size(); ++index) {
    seen[index].row = &rows[index * model::row_size];
  }
  return seen;
}

ClockPath SlotClock::track(model::SlotLikelihood& likelihood, const model::FramePhotons& light,
                           const SlotWindow& window, const model::SlotConditions& slots,
                           const std::vector<bool>& keyed, const ClockTracker::Belief& prior,
                           ClockPath near) {
  const std::size_t block = std::size_t{1} << window.block_bits;
  std::vector<Observation> seen;
  ClockPath path = std::move(near);
  for (int attempt = 0; attempt < 2; ++attempt) {
    near = std::move(path);
    seen = observe(likelihood, light, window, slots, near, coarse_bits, coarse_rows_);
    for (std::size_t index = 0; index < seen.size(); ++index) {
      const std::size_t last = std::min((index + 1) * block, window.size) - 1;
      const double middle = seen[index].slot - window.first;
      seen[index].keyed = keyed[static_cast<std::size_t>(middle)] && middle < placed_.seen.high &&
                          seen[index].slot < window.end;
      const bool known = slots.on_chance[last] == 0 || slots.on_chance[last] == 1;
      if (!seen[index].keyed || (light.bin > widest_tracked_bin && !known)) {
        seen[index].kind = Observation::Kind::none;
      }
    }
    tracker_.filter(prior, seen);
    path = tracker_.smooth(seen.size());
    // A rate far from the axis's smears each block, so the search is made again along the path.
    const auto off_axis = [&](const ClockReading& own) {
      const double error = own.rate.mean - near.nearest(own.slot).rate.mean;
      return std::abs(error) * static_cast<double>(block) > fine_reach / 4;
    };
    if (std::none_of(path.readings.begin(), path.readings.end(), off_axis)) break;
  }

  const auto is_sure = [&](std::size_t index) {
    return seen[index].kind != Observation::Kind::none &&
           2.5 * std::hypot(path.readings[index].late.std, path.scatter / 2) < fine_reach;
  };
  std::size_t sure = 0;
  for (std::size_t index = 0; index < seen.size(); ++index) sure += is_sure(index) ? 1 : 0;
  if (4 * sure > seen.size() && path.first_jump == seen.size() && costs_bits(path, light, slots)) {
    const std::vector<Observation> fine =
        observe(likelihood, light, window, slots, path, fine_bits, fine_rows_);
    for (std::size_t index = 0; index < seen.size(); ++index) {
      if (is_sure(index)) seen[index] = fine[index];
    }
    // Only rows that go round the slot can show a slip.
    const double slip_chance = path.slip_chance;
    tracker_.filter(prior, seen, path.drift());
    path = tracker_.smooth(seen.size());
    path.slip_chance = slip_chance;
  }

  double variance = 0;
  double blocks = 0;
  unbroken_ = path.first_jump;
  for (std::size_t index = 0, gap = 0; index < seen.size(); ++index) {
    gap = seen[index].keyed ? 0 : gap + 1;
    if (gap * block >= least_gap) unbroken_ = std::min(unbroken_, index + 1);
    if (gap > 0) continue;
    variance += path.readings[index].late.std * path.readings[index].late.std;
    blocks += 1;
  }
  const double within_block = path.walk * path.walk * static_cast<double>(block) / 12;
  blur_ = std::sqrt(variance / std::max(blocks, 1.0) + within_block + path.scatter * path.scatter);
  return path;
}

}  // namespace photonsync::tracking

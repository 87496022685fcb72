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

// Sample one block in this many. Their fine rows are more precise than all the coarse rows.
constexpr std::size_t sample_stride = 4;
constexpr std::size_t least_sample = 8;
// A row that favours another phase over the path's by this many nats suggests a jump. Chance does
// that in about one row in 3,000.
constexpr float jump_nats = 8;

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

// A rate far from the axis's smears each block.
bool is_off_axis(const ClockPath& path, const ClockPath& axis, int block_bits) {
  return std::any_of(path.readings.begin(), path.readings.end(), [&](const ClockReading& own) {
    const double error = own.rate.mean - axis.nearest(own.slot).rate.mean;
    return std::abs(error) * (1 << block_bits) > fine_reach / 4;
  });
}

// Whether a fine row about a reading would hold the true clock.
bool is_sure(const ClockPath& path, const std::vector<Observation>& seen, std::size_t index) {
  return seen[index].kind != Observation::Kind::none &&
         2.5 * std::hypot(path.readings[index].late.std, path.scatter / 2) < fine_reach;
}

double sure_share(const ClockPath& path, const std::vector<Observation>& seen) {
  double sure = 0;
  for (std::size_t index = 0; index < seen.size(); ++index) sure += is_sure(path, seen, index);
  return sure / static_cast<double>(seen.size());
}

bool suggests_jump(const Observation& coarse, double late) {
  constexpr int cells = model::row_size;
  // Whole rows are added, to keep the remainders below positive.
  const auto cell = std::lround(model::limited((coarse.late - late) * cells, -1e6, 1e6)) +
                    (1 << 20) + model::SlotLikelihood::on_axis;
  const auto at = [&](int side) { return coarse.row[(cell + side) % cells]; };
  return std::max({at(-1), at(0), at(1)}) + jump_nats <
         *std::max_element(coarse.row, coarse.row + cells);
}

}  // namespace

model::Axis SlotWindow::axis(const ClockPath& path, const std::vector<std::size_t>& blocks) const {
  model::Axis made{blocks.size() << block_bits, block_bits, {}, true};
  const auto block = static_cast<double>(1 << block_bits);
  for (const std::size_t index : blocks) {
    const double slot = first + static_cast<double>(index) * block, from = time(path, slot);
    made.blocks.push_back(
        {from, model::limited((time(path, slot + block) - from) / block, period / 2, 2 * period)});
  }
  return made;
}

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

std::vector<Observation> SlotClock::observe(const Task& task, const ClockPath& near, int cell_bits,
                                            std::vector<float>& rows) {
  const SlotWindow& window = task.window;
  const double cell = 1.0 / (1 << cell_bits);
  const std::size_t block = std::size_t{1} << window.block_bits;
  model::Axis axis = sample_.empty() ? window.axis(near) : window.axis(near, sample_);
  std::vector<Observation> seen(axis.blocks.size());
  // Each block's clocks are offset by a different part of a cell. Otherwise bright light would
  // round a steady phase the same way in block after block.
  std::uint32_t dither = 0;
  for (std::size_t index = 0; index < seen.size(); ++index, dither += 0x9E3779B9) {
    model::Axis::Block& own = axis.blocks[index];
    own.time += (dither * 0x1p-32 - 0.5) * cell * window.period;
    const std::size_t first = (axis.sampled ? sample_[index] : index) * block;
    const double middle = static_cast<double>(std::min(block, window.size - first) - 1) / 2;
    const double slot = window.first + static_cast<double>(first) + middle;
    const double late = (own.time + middle * own.period - window.start) / window.period - slot;
    seen[index] = {cell_bits == coarse_bits ? Observation::Kind::circle : Observation::Kind::zoomed,
                   slot, late, cell};
  }
  placed_.place(task.light, axis);
  task.likelihood.over_clocks(placed_, axis.sampled ? sample_slots_ : task.slots, cell_bits, rows);
  for (std::size_t index = 0; index < seen.size(); ++index) {
    seen[index].row = &rows[index * model::row_size];
  }
  return seen;
}

ClockPath SlotClock::track_coarsely(const Task& task, const ClockPath& near) {
  const SlotWindow& window = task.window;
  seen_ = observe(task, near, coarse_bits, coarse_rows_);
  for (std::size_t index = 0; sample_.empty() && index < seen_.size(); ++index) {
    Observation& seen = seen_[index];
    const double middle = seen.slot - window.first;
    seen.keyed = task.keyed[static_cast<std::size_t>(middle)] && middle < placed_.seen.high &&
                 seen.slot < window.end;
    const float last =
        task.slots.on_chance[std::min((index + 1) << window.block_bits, window.size) - 1];
    if (!seen.keyed || (task.light.bin > widest_tracked_bin && last != 0 && last != 1))
      seen.kind = Observation::Kind::none;
  }
  tracker_.filter(task.prior, seen_);
  return tracker_.smooth(seen_.size());
}

ClockPath SlotClock::refine(const Task& task, const ClockPath& path) {
  const std::vector<Observation> fine = observe(task, path, fine_bits, fine_rows_);
  for (std::size_t index = 0; index < seen_.size(); ++index) {
    if (is_sure(path, seen_, index)) seen_[index] = fine[index];
  }
  tracker_.filter(task.prior, seen_, path.drift());
  ClockPath refined = tracker_.smooth(seen_.size());
  refined.slip_chance = path.slip_chance;  // which only rows that go round the slot can show
  return refined;
}

std::optional<ClockPath> SlotClock::track_by_sample(const Task& task, const ClockPath& near) {
  const SlotWindow& window = task.window;
  const model::SlotConditions& slots = task.slots;
  const std::size_t block = std::size_t{1} << window.block_bits;
  const std::size_t blocks = window.size / block;
  const model::Range span{window.time(near, window.first),
                          window.time(near, window.first + static_cast<double>(blocks * block))};
  if (blocks < least_sample * sample_stride || !task.likelihood.is_sharp(task.light, slots) ||
      span.low < task.light.seen.low ||
      span.high > task.light.seen.high + static_cast<double>(block) / 4)
    return {};
  for (std::size_t index = 0; index < blocks; ++index) {
    if (!task.keyed[index * block + block / 2]) return {};
    if (index % sample_stride == 0 || index + 1 == blocks) sample_.push_back(index);
  }
  sample_slots_.reset(sample_.size() * block, {});
  sample_slots_.levels = slots.levels;
  for (std::size_t index = 0; index < sample_.size(); ++index) {
    const std::size_t first = sample_[index] * block;
    std::copy_n(&slots.level[first], block, &sample_slots_.level[index * block]);
    std::copy_n(&slots.on_chance[first], block, &sample_slots_.on_chance[index * block]);
  }

  const ClockPath rough = track_coarsely(task, near);
  if (rough.slip_chance > tuning::most_slip_chance / 10 || rough.first_jump < seen_.size() ||
      sure_share(rough, seen_) < 0.5 || is_off_axis(rough, near, window.block_bits))
    return {};
  for (std::size_t index = 0; index < seen_.size(); ++index) {
    if (suggests_jump(seen_[index], rough.readings[index].late.mean)) return {};
  }
  ClockPath path = refine(task, rough);
  if (path.first_jump < seen_.size() || costs_bits(path, task.light, slots)) return {};
  return path;
}

ClockTracker::Belief SlotClock::belief_after(std::size_t blocks) const {
  const auto sampled = std::lower_bound(sample_.begin(), sample_.end(), blocks) - sample_.begin();
  return tracker_.after(sample_.empty() ? blocks : static_cast<std::size_t>(sampled));
}

ClockPath SlotClock::track(model::SlotLikelihood& likelihood, const model::FramePhotons& light,
                           const SlotWindow& window, const model::SlotConditions& slots,
                           const std::vector<bool>& keyed, const ClockTracker::Belief& prior,
                           const ClockPath& near) {
  const Task task{likelihood, light, window, slots, keyed, prior};
  const std::size_t block = std::size_t{1} << window.block_bits;
  sample_.clear();
  ClockPath path;
  if (std::optional<ClockPath> sampled = track_by_sample(task, near)) {
    path = std::move(*sampled);
  } else {
    sample_.clear();
    path = track_coarsely(task, near);
    if (is_off_axis(path, near, window.block_bits)) path = track_coarsely(task, path);
    if (sure_share(path, seen_) > 0.25 && path.first_jump == seen_.size() &&
        costs_bits(path, light, slots))
      path = refine(task, path);
  }

  double variance = 0;
  double blocks = 0;
  unbroken_ = path.first_jump;
  for (std::size_t index = 0, gap = 0; index < seen_.size(); ++index) {
    gap = seen_[index].keyed ? 0 : gap + 1;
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

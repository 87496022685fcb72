#include "receive/pulses/symbol_clock.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace photonsync::pulses {
namespace {

using tracking::Observation;

constexpr std::array<double, 2> clock_cells{1.0 / clocks_in_row, 1.0 / table_places};
constexpr double zoomed_reach = clock_cells[1] * clocks_in_row / 2;
constexpr std::size_t most_tables = 256;
// A clock error of this share of a pulse's width adds about 1% to the symbol errors. With two slots
// it must be half that, since a photon that one slot loses mostly counts for the other.
constexpr double fine_enough = 0.016;
// Once the rate is known, one block in this many is usually enough for that precision.
constexpr std::size_t sparse_stride = 3;
constexpr std::size_t blocks_to_know_rate = 8;
// A row spans its likelihood if that falls by this many nats towards the row's ends.
constexpr double contained_nats = 4;

double phase_error_of(const tracking::ClockPath& path) {
  double variance = 0;
  for (const tracking::ClockReading& each : path.readings)
    variance += each.late.std * each.late.std;
  return std::sqrt(variance / static_cast<double>(path.readings.size()) +
                   path.scatter * path.scatter / 4);
}

// A different part of a cell for each block, or bright light would round a steady phase one way.
double dither_of(std::size_t block) {
  return static_cast<std::uint32_t>(block * 0x9E3779B9) * 0x1p-32 - 0.5;
}

}  // namespace

SymbolClock::SymbolClock(const Layout& layout, const Link& link, double bin)
    : layout_(layout),
      // The clock models assume a pulse in every other slot, so scale them for sparser ones.
      tracker_(std::sqrt(2.0 / layout.slots), std::pow(2.0 / layout.slots, 1.5)) {
  for (const double cell : clock_cells) pulses_.emplace_back(link, std::hypot(bin, cell));
  double dead_time = 0;
  for (const Photodetector& each : link.each_detector())
    dead_time = std::max(dead_time, each.dead_time);
  reach_ = pulses_[coarse].span().widened(0.5 + clock_cells[coarse]);
  reach_.low -= dead_time;
  const model::LonePulse& pulse = pulses_[fine];
  const double room = 1.0 + layout.slots - layout.order;
  const double gate = pulse.gate().middle();
  leak_ =
      std::max(pulse.total() - pulse.arrived(gate + room - 0.5) + pulse.arrived(gate - room + 0.5),
               0.0) /
      layout.order;
}

const float* SymbolClock::table(Zoom zoom, int rung, double dead_time) {
  std::vector<float>& rows = tables_[{zoom, rung, dead_time}];
  if (!rows.empty()) return rows.data();
  const model::LonePulse& pulse = pulses_[zoom];
  const auto stride = static_cast<std::size_t>(clock_cells[zoom] * table_places);
  const auto size = static_cast<std::size_t>(reach_.width() * table_places) + 3;
  std::vector<float> values(size + stride * clocks_in_row);
  const double first = reach_.low - clock_cells[zoom] * clocks_in_row / 2;
  for (std::size_t index = 0; index < values.size(); ++index) {
    const double place = first + (static_cast<double>(index) + 0.5) / table_places;
    const bool inside = place > pulse.span().low && place < pulse.span().high;
    values[index] = static_cast<float>(
        dead_time > 0 ? std::max(pulse.arrived(place + dead_time) - pulse.arrived(place), 0.0)
        : inside      ? std::log1p(std::ldexp(std::max(pulse.density(place), 0.0), rung))
                      : 0);
  }
  rows.reserve(size * clocks_in_row);
  for (std::size_t index = 0; index < size; ++index) {
    for (std::size_t clock = 0; clock < clocks_in_row; ++clock)
      rows.push_back(values[index + clock * stride]);
  }
  return rows.data();
}

void SymbolClock::observe(const model::FramePhotons& light, const SymbolWindow& window,
                          model::Levels levels, const tracking::ClockPath& near, Zoom zoom,
                          std::size_t begin, std::size_t end) {
  struct Detector {
    double signal, background;
    const float *odds, *hidden;
  };
  if (tables_.size() > most_tables) tables_.clear();
  const auto rung_of = [](double ratio) {
    return std::clamp(std::ilogb(ratio * std::sqrt(2.0)), -12, 12);
  };
  std::vector<Detector> detectors;
  for (const model::Channel& each : light.channels) {
    const double signal = levels.on * each.keyed_share;
    const double background =
        std::max(levels.off * each.off_share + leak_ * signal, model::least_rate);
    const double dead_time = model::seen_dead_time(each.dead_time, light.bin);
    detectors.push_back({signal * each.blinded, background * each.blinded,
                         table(zoom, rung_of(signal / background), 0),
                         dead_time > 0 ? table(zoom, 0, dead_time) : nullptr});
  }

  const double cell = clock_cells[zoom];
  touched_.clear();
  terms_.clear();
  const double margin = std::max(-reach_.low, reach_.high);
  window.place(
      light.events, near, begin, end, margin,
      [&](const model::Event& event, std::size_t block, double place) {
        const std::int32_t first = slot_at(place - reach_.high) + 1;
        const std::int32_t last = slot_at(place - reach_.low);
        const auto entry = static_cast<std::uint32_t>(touched_.touch(first, last));
        const auto size = static_cast<std::uint32_t>(last + 1 - first);
        const double into = model::limited(place - first - reach_.low - dither_of(block) * cell,
                                           last - first, reach_.width());
        const auto row =
            static_cast<std::size_t>(static_cast<int>(into * table_places)) * clocks_in_row;
        const Detector& own = detectors[event.channel];
        const float* odds = own.odds;
        if (event.afterpulses > own.background / 4)
          odds = table(zoom, rung_of(own.signal / (own.background + event.afterpulses)), 0);
        const auto add = [&](const float* rows, double factor) {
          RowTerm& term = terms_.emplace_back();
          term.row = rows + row;
          term.entry = entry;
          term.size = size;
          term.factor = static_cast<float>(factor);
        };
        add(odds, event.count);
        if (own.hidden) add(own.hidden, event.count * own.signal);
      });
  slot_rows_.assign(touched_.size() * clocks_in_row, 0);
  PHOTONSYNC_KERNEL(add_row_terms)(terms_.data(), terms_.size(), slot_rows_.data());

  const std::size_t before = std::min(window.first, layout_.values.size());
  const SlotRows slots{touched_.slots(),
                       slot_rows_.data(),
                       touched_.size(),
                       layout_.order,
                       layout_.slots,
                       layout_.values.data() + before,
                       layout_.values.size() - before};
  const auto sum_rows = PHOTONSYNC_KERNEL(sum_symbol_rows);
  for (std::size_t block = begin, entry = 0; block < end; ++block) {
    const std::size_t first = block * window.block;
    const std::size_t last = std::min(first + window.block, window.size);
    float* row = &block_rows_[(2 * block + zoom) * clocks_in_row];
    entry = sum_rows(slots, entry, first, last, row);
    const double share = static_cast<double>(last - first) / static_cast<double>(window.block) / 2;
    const double late = (1 - share) * near.late(window.slot_of(block)) +
                        share * near.late(window.slot_of(block + 1));
    const auto [lowest, highest] = std::minmax_element(row, row + clocks_in_row);
    seen_[block] = {zoom == coarse ? Observation::Kind::circle : Observation::Kind::zoomed,
                    window.slot_of(block) + share * window.block_slots(),
                    late + dither_of(block) * cell,
                    cell,
                    row,
                    zoom == fine || *highest - *lowest > 1};
  }
}

tracking::ClockPath SymbolClock::track(const model::FramePhotons& light, const SymbolWindow& window,
                                       model::Levels levels,
                                       const tracking::ClockTracker::Belief& prior, double end) {
  const std::size_t blocks = window.blocks();
  block_rows_.resize(2 * blocks * clocks_in_row);
  tracking::ClockPath path = prior.line();
  const auto follow = [&](double drift) {
    for (Observation& each : seen_) {
      if (window.start + (each.slot + each.late) * window.period >= end)
        each = {Observation::Kind::none, each.slot, each.late, 0, nullptr, false};
    }
    tracker_.filter(prior, seen_, drift);
    path = tracker_.smooth(seen_.size());
  };
  const auto observe_all = [&](std::size_t begin, std::size_t last) {
    for (int attempt = 0; attempt < 3; ++attempt) {
      observe(light, window, levels, path, coarse, begin, last);
      follow(0);
      if (!has_moved(path, begin)) return;
    }
  };
  const double wanted = fine_enough * pulses_[fine].gate().width() * (1 - 1.0 / layout_.order);
  const auto some_suffice = [&](std::size_t begin) {
    const tracking::ClockPath near = path;
    for (std::size_t block = begin; block < blocks; ++block) {
      const double slot = window.slot_of(block) + window.block_slots() / 2.0;
      seen_[block] = {Observation::Kind::none,
                      slot,
                      near.late(slot),
                      0,
                      nullptr,
                      block == begin || seen_[block - 1].keyed};
      if ((block - begin) % sparse_stride == 0)
        observe(light, window, levels, near, coarse, block, block + 1);
    }
    follow(0);
    if (phase_error_of(path) < wanted && path.first_jump == blocks && !has_moved(path, begin))
      return true;
    path = near;
    return false;
  };

  // A row gives the phase only within a slot, so extend the rows as the rate becomes known.
  const std::size_t known = (layout_.values.size() + window.block - 1) / window.block;
  const std::size_t behind = window.first / window.block;
  for (std::size_t done = 0; done < blocks;) {
    std::size_t next = std::max(4 * (behind + done), known) - behind;
    if (3 * next > blocks + 2 * done) next = blocks;
    seen_.resize(next);
    const bool may_skip =
        next == blocks && behind + done >= blocks_to_know_rate && blocks - done > 4 * sparse_stride;
    if (!may_skip || !some_suffice(done)) observe_all(done, next);
    done = next;
  }

  const double phase_error = phase_error_of(path);
  if (phase_error > wanted && 3 * phase_error < zoomed_reach && path.first_jump == blocks) {
    const tracking::ClockPath rough = path;
    const std::vector<Observation> seen_roughly = seen_;
    observe(light, window, levels, path, fine, 0, blocks);
    if (2 * pulses_[fine].smear() > zoomed_reach) widen_rows(window, end);
    follow(path.drift());
    path.slip_chance = rough.slip_chance;  // which only rows round the slot can show
    // Fine rows are flat where edges stay in their bins, and then do not hold the clock.
    const auto has_left_row = [&](const tracking::ClockReading& each) {
      return std::abs(path.late(each.slot) - each.late.mean) > zoomed_reach;
    };
    if (std::any_of(rough.readings.begin(), rough.readings.end(), has_left_row)) {
      seen_ = seen_roughly;
      follow(0);
    }
  }
  return path;
}

void SymbolClock::widen_rows(const SymbolWindow& window, double end) {
  constexpr std::size_t middle = clocks_in_row / 2, side = middle - 1;
  const auto share_of = [&](std::size_t block) {
    return static_cast<double>(std::min(window.block, window.size - block * window.block)) /
           static_cast<double>(window.block);
  };
  double fall = 0, blocks = 0;
  for (std::size_t block = 0; block < seen_.size(); ++block) {
    const Observation& seen = seen_[block];
    if (window.start + (seen.slot + seen.late) * window.period >= end) break;
    fall += seen.row[middle] - (seen.row[middle - side] + seen.row[middle + side]) / 2;
    blocks += share_of(block);
  }
  if (fall <= 0 || fall >= contained_nats * blocks) return;
  const double reach = side * clock_cells[fine];
  for (std::size_t block = 0; block < seen_.size(); ++block) {
    Observation& seen = seen_[block];
    const double information = 2 * fall / blocks * share_of(block) / (reach * reach);
    seen.late += (seen.row[middle - side] - seen.row[middle + side]) / (2 * reach * information);
    seen.width = 1 / std::sqrt(information);
    seen.kind = Observation::Kind::gaussian;
  }
}

bool SymbolClock::has_moved(const tracking::ClockPath& path, std::size_t begin) const {
  return std::any_of(seen_.begin() + static_cast<std::ptrdiff_t>(begin), seen_.end(),
                     [&](const Observation& each) {
                       return each.keyed && std::abs(path.late(each.slot) - each.late) > 0.3;
                     });
}

}  // namespace photonsync::pulses

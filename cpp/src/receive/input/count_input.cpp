#include "receive/input/count_input.hpp"

#include <cmath>
#include <cstring>

namespace photonsync {
namespace {

// A fraction in units of 2^-32 that looks random but depends on the chip alone.
std::uint64_t dither(std::int64_t chip) {
  std::uint64_t mixed = static_cast<std::uint64_t>(chip) * 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 32)) * 0xD6E8FEB86659FD93;
  return mixed >> 32;
}

}  // namespace

CountInput::CountInput(double chips, double period)
    : chips_(chips),
      ruler_(chips * period / cells_per_symbol),
      uneven_(ruler_.fraction(cells_per_symbol) != 0) {}

template <typename Count>
void CountInput::append(const Count* push, std::size_t size, std::size_t first, std::size_t last) {
  const Count* counts = push + first;
  const auto length = static_cast<std::int64_t>(last - first);
  if (!wide_) {
    if constexpr (sizeof(Count) == 1) {
      if (small_.end() - small_.begin() <= static_cast<std::int64_t>(first) &&
          size - last >= Tape<Count>::overrun) {
        small_.borrow(counts, length);
        return;
      }
    }
    small_.own();
    std::uint8_t* room = small_.extend(length);
    Count all = 0;
    if constexpr (sizeof(Count) == 1) {
      std::memcpy(room, counts, last - first);
    } else {
      for (std::int64_t chip = 0; chip < length; ++chip) {
        all |= counts[chip];
        room[chip] = static_cast<std::uint8_t>(counts[chip]);
      }
    }
    if (all == static_cast<std::uint8_t>(all)) return;
    const std::int64_t kept = small_.end() - length - small_.begin();
    large_ = Tape<std::uint32_t>(small_.begin());
    std::copy_n(small_.at(small_.begin()), kept, large_.extend(kept));
    small_ = Tape<std::uint8_t>();
    wide_ = true;
  }
  std::transform(counts, push + last, large_.extend(length),
                 [](Count count) { return limited(count); });
}

template void CountInput::append(const std::uint8_t*, std::size_t, std::size_t, std::size_t);
template void CountInput::append(const std::uint16_t*, std::size_t, std::size_t, std::size_t);
template void CountInput::append(const std::uint32_t*, std::size_t, std::size_t, std::size_t);
template void CountInput::append(const std::uint64_t*, std::size_t, std::size_t, std::size_t);

// How many cells end at or before the beginning of a chip.
std::int64_t CountInput::cells_before(std::int64_t chip) const {
  auto cells = static_cast<std::int64_t>(static_cast<double>(chip + 1) * 0x1p32 /
                                         static_cast<double>(ruler_.step()));
  while (ruler_.chip(cells + 1) <= chip) ++cells;
  while (cells > 0 && ruler_.chip(cells) > chip) --cells;
  return cells;
}

std::int64_t CountInput::cells_ready() const {
  // An uneven cell also needs the chip in which it ends.
  return cells_before(chips_seen() - (uneven_ ? 1 : 0));
}

std::int64_t CountInput::first_cell() const {
  return first_chip() == 0 ? 0 : cells_before(first_chip() - 1) + 1;
}

void CountInput::fill(std::int64_t first, std::int64_t size, std::uint32_t* cells) const {
  sum(0, ruler_, uneven_, first, size, cells);
}

void CountInput::count(const SlotRun& slots, std::uint32_t* photons) {
  const std::int64_t cell = std::max<std::int64_t>(slots.cell, 0);
  const double chips_per_cell = static_cast<double>(ruler_.step()) * 0x1p-32;
  const double width = slots.width * chips_per_cell;
  const bool uneven = uneven_ || Ruler(width).fraction(1) != 0;
  // Slots of whole chips begin on the nearest one. A tie always goes to the later, so that runs
  // from before and after `cell` count the same chips.
  const double within = uneven_ ? static_cast<double>(ruler_.fraction(cell)) * 0x1p-32 : 0;
  const double shift = (static_cast<double>(slots.cell - cell) + slots.offset) * chips_per_cell;
  const double begin = uneven ? within + shift : std::floor(shift + 0.5 + 1e-6);
  const double whole = std::floor(begin);
  const Ruler ruler(width, static_cast<std::uint64_t>((begin - whole) * 0x1p32));
  sum(ruler_.chip(cell) + static_cast<std::int64_t>(whole), ruler, uneven, 0, slots.size, photons);
}

void CountInput::sum(std::int64_t origin, const Ruler& ruler, bool uneven, std::int64_t first,
                     std::int64_t size, std::uint32_t* photons) const {
  const auto sum_from = [&](const auto& tape) {
    count_slots(excerpt(tape, tape.begin(), tape.end()).light, origin - tape.begin(), ruler, first,
                size, photons);
    if (!uneven) return;
    // Slots of 12 and 13 chips in turn would make steady light look like 1010..., so the chip on
    // a boundary is shared in proportion, rounded at random.
    const auto share_before = [&](std::int64_t mark) -> std::uint64_t {
      const std::int64_t chip = origin + ruler.chip(mark);
      if (chip < tape.begin() || chip >= tape.end()) return 0;
      return (tape[chip] * ruler.fraction(mark) + dither(chip)) >> 32;
    };
    std::uint64_t given = share_before(first);
    for (std::int64_t slot = 0; slot < size; ++slot) {
      const std::uint64_t taken = share_before(first + slot + 1);
      photons[slot] = limited(photons[slot] + taken - given);
      given = taken;
    }
  };
  if (wide_) {
    sum_from(large_);
  } else {
    sum_from(small_);
  }
}

RecentCounts CountInput::recent() const { return {first_chip(), small_.kept(), large_.kept()}; }

void CountInput::restore(const RecentCounts& counts) {
  wide_ = !counts.large.empty();
  small_ = wide_ ? Tape<std::uint8_t>() : Tape<std::uint8_t>::holding(counts.first, counts.small);
  large_ = Tape<std::uint32_t>::holding(counts.first, counts.large);
}

void CountInput::forget_before(std::int64_t cell) {
  const std::int64_t chip = ruler_.chip(std::max<std::int64_t>(cell, 0));
  if (wide_) {
    large_.forget_before(chip);
  } else {
    small_.forget_before(chip);
  }
}

double CountInput::time_of(std::int64_t cell, std::int64_t reference) const {
  const double step = static_cast<double>(ruler_.step()) * 0x1p-32;
  if (cell < 0) return (static_cast<double>(cell) * step - static_cast<double>(reference)) / chips_;
  const double within = uneven_ ? static_cast<double>(ruler_.fraction(cell)) * 0x1p-32 : 0;
  return (static_cast<double>(ruler_.chip(cell) - reference) + within) / chips_;
}

}  // namespace photonsync

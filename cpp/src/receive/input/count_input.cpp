#include "receive/input/count_input.hpp"

#include <cstring>

#include "receive/score/scan.hpp"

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

std::int64_t CountInput::cells_ready() const {
  // An uneven cell also needs the chip in which it ends.
  const std::int64_t limit = chips_seen() - (uneven_ ? 1 : 0);
  auto cells = static_cast<std::int64_t>(static_cast<double>(limit + 1) * 0x1p32 /
                                         static_cast<double>(ruler_.step()));
  while (ruler_.chip(cells + 1) <= limit) ++cells;
  while (cells > 0 && ruler_.chip(cells) > limit) --cells;
  return cells;
}

void CountInput::fill(std::int64_t first, std::int64_t size, std::uint32_t* cells) const {
  if (wide_) {
    fill_from(large_, first, size, cells);
  } else {
    fill_from(small_, first, size, cells);
  }
}

template <typename Count>
void CountInput::fill_from(const Tape<Count>& tape, std::int64_t first, std::int64_t size,
                           std::uint32_t* cells) const {
  count_slots(excerpt(tape, tape.begin(), tape.end()).light, -tape.begin(), ruler_, first, size,
              cells);
  if (!uneven_) return;
  // Slots of 12 and 13 chips in turn would make steady light look like 1010..., so the chip on a
  // boundary is shared in proportion, rounded at random.
  const auto share_before = [&](std::int64_t cell) -> std::uint64_t {
    const std::int64_t chip = ruler_.chip(cell);
    if (chip >= tape.end()) return 0;
    return (tape[chip] * ruler_.fraction(cell) + dither(chip)) >> 32;
  };
  std::uint64_t given = share_before(first);
  for (std::int64_t cell = 0; cell < size; ++cell) {
    const std::uint64_t taken = share_before(first + cell + 1);
    cells[cell] = limited(cells[cell] + taken - given);
    given = taken;
  }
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

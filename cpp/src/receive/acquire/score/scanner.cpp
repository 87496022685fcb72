#include "receive/acquire/score/scanner.hpp"

#include <algorithm>

namespace photonsync {
namespace {

constexpr std::int64_t root_of_31_bits = 46'340;

template <typename T>
Tape<T> darkness(std::int64_t begin, std::int64_t end) {
  Tape<T> tape(begin);
  std::fill_n(tape.extend(end - begin), end - begin, 0);
  return tape;
}

}  // namespace

template <typename Sum>
void Scanner::Sums<Sum>::restart(std::int64_t cell) {
  plain = squares = alternating = darkness<Sum>(cell - cells_per_group, cell);
}

template <typename Sum>
RunningSums<const Sum> Scanner::Sums<Sum>::extend(const std::uint32_t* slots, std::int64_t size) {
  const RunningSums<Sum> room{plain.extend(size), squares.extend(size), alternating.extend(size)};
  PHOTONSYNC_KERNEL(extend_sums<Sum>)(slots, static_cast<std::size_t>(size), room);
  return {room.plain, room.squares, room.alternating};
}

Scanner::Scanner(const Preamble& preamble)
    : span_(cells_per_symbol * preamble.length()),
      history_((span_ + cells_per_group - 1) / cells_per_group * cells_per_group),
      narrow_limit_(2 * (root_of_31_bits / preamble.length() - 1)),
      taps_{nullptr,
            0,
            nullptr,
            0,
            preamble.weight(0),
            preamble.weight(preamble.length() - 1),
            preamble.length(),
            preamble.ones()},
      slots_(darkness<std::uint32_t>(-history_, 0)),
      cells_(block + 2 * margin),
      squares_(block + cells_per_group),
      highest_(block / cells_per_group + 1) {
  for (int symbol = 1; symbol < preamble.length(); ++symbol) {
    if (preamble.on(symbol) != preamble.on(symbol - 1)) continue;
    (preamble.on(symbol) ? on_taps_ : off_taps_)
        .push_back(static_cast<std::int32_t>(cells_per_symbol * symbol));
  }
}

void Scanner::seek(std::int64_t cell) { slots_ = darkness<std::uint32_t>(cell - history_, cell); }

void Scanner::scan(std::int64_t size) {
  totals_ =
      PHOTONSYNC_KERNEL(sum_cells)(cells(), static_cast<std::size_t>(size), slots_.extend(size));
  std::copy_n(cells() + size - margin, margin, cells_.data());
  score(size);
}

void Scanner::scan(const Scanner& other, const Ruler& ruler, std::int64_t size) {
  const std::uint32_t* from = other.slots_.at(ruler.chip(cells_seen()));
  std::uint64_t place = ruler.fraction(cells_seen());
  std::uint32_t* slots = slots_.extend(size);
  for (std::int64_t cell = 0; cell < size; ++cell, place += ruler.step()) {
    slots[cell] = from[place >> 32];
  }
  std::uint32_t brightest = 0;  // or up to twice that, which is quicker to find
  for (std::int64_t cell = 0; cell < size; ++cell) brightest |= slots[cell];
  totals_ = {0, brightest};
  score(size);
  forget_before(cells_seen());
}

void Scanner::score(std::int64_t size) {
  if (last_size_ > 0) std::copy_n(squares_.data() + last_size_, cells_per_group, squares_.data());
  highest_.front() = highest()[last_size_ / cells_per_group - 1];
  last_size_ = size;
  if (totals_.brightest > narrow_limit_) bright_until_ = cells_seen() + span_;
  if (cells_seen() - size < bright_until_) {
    score(wide_, size);
  } else {
    score(narrow_, size);
  }
}

template <typename Sum>
void Scanner::score(Sums<Sum>& sums, std::int64_t size) {
  const std::int64_t first = cells_seen() - size;
  if (sums.plain.end() != first) {
    sums.restart(first - history_);
    sums.extend(slots_.at(first - history_), history_);
  }
  for (Tape<Sum>* tape : {&sums.plain, &sums.squares, &sums.alternating}) {
    tape->forget_before(first - span_);
  }
  ScoreTaps taps = taps_;
  taps.on = on_taps_.data();
  taps.on_size = on_taps_.size();
  taps.off = off_taps_.data();
  taps.off_size = off_taps_.size();
  PHOTONSYNC_KERNEL(score_windows<Sum>)(sums.extend(slots_.at(first), size),
                                        static_cast<std::size_t>(size), taps,
                                        squares_.data() + cells_per_group, highest_.data() + 1);
}

void Scanner::forget_before(std::int64_t lag) {
  slots_.forget_before(std::min(lag, cells_seen() - history_));
}

}  // namespace photonsync

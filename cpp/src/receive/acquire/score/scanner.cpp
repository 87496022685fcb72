#include "receive/acquire/score/scanner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "model/flashes.hpp"
#include "receive/tuning.hpp"

namespace photonsync {
namespace {

constexpr std::int64_t root_of_31_bits = 46'340;
// The first slots after darkness look like a flash, and dimming them would hide a short preamble.
constexpr int least_length_to_dim = 64;
constexpr double most_drift_in_piece = 0.15;  // symbols

template <typename T>
Tape<T> darkness(std::int64_t begin, std::int64_t end) {
  Tape<T> tape(begin);
  std::fill_n(tape.extend(end - begin), end - begin, 0);
  return tape;
}

std::int64_t rounded_up(std::int64_t cells, std::int64_t step) {
  return (cells + step - 1) / step * step;
}

}  // namespace

Scanner::Piece::Piece(const model::Slots& preamble, int first, int last)
    : begin(cells_per_symbol * first),
      end(cells_per_symbol * last),
      first_weight(preamble.weight(first)),
      last_weight(preamble.weight(last - 1)) {
  for (int slot = first + 1; slot < last; ++slot) {
    if (preamble.on(slot) != preamble.on(slot - 1)) continue;
    (preamble.on(slot) ? on : off)
        .push_back(static_cast<std::int32_t>(cells_per_symbol * (slot - first)));
  }
}

ScoreTaps Scanner::Piece::taps() const {
  return {on.data(),
          on.size(),
          off.data(),
          off.size(),
          first_weight,
          last_weight,
          static_cast<std::int32_t>(end - begin)};
}

template <typename Sum>
void Scanner::Sums<Sum>::extend(const std::uint32_t* slots, std::int64_t size) {
  const RunningSums<Sum> room{plain.extend(size), squares.extend(size), alternating.extend(size)};
  PHOTONSYNC_KERNEL(extend_sums<Sum>)(slots, static_cast<std::size_t>(size), room);
}

int Scanner::lanes_each_side(double range, double spacing) {
  return static_cast<int>(std::ceil(range / spacing - 0.5));
}

Scanner::Scanner(const model::Slots& preamble, double range, double spacing, std::int64_t gates)
    : shape_{preamble.length(), preamble.ones()},
      gates_(gates),
      span_(cells_per_symbol * preamble.length()),
      narrow_limit_(2 * (root_of_31_bits / preamble.length() - 1)),
      whole_(preamble, 0, preamble.length()),
      lanes_(2 * static_cast<std::size_t>(lanes_each_side(range, spacing)) + 1),
      cells_(block + 2 * margin) {
  const auto size = static_cast<double>(lanes_.size());
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    lanes_[lane].stretch_ = 1 + range * (2 * static_cast<double>(lane) + 1 - size) / size;
  }
  const int length = preamble.length();
  const int pieces =
      lanes_.size() == 1
          ? 0
          : std::min(static_cast<int>(std::ceil(range * length / most_drift_in_piece)), length);
  for (int index = 0; index < pieces; ++index) {
    Piece& piece =
        pieces_.emplace_back(preamble, index * length / pieces, (index + 1) * length / pieces);
    const double lever = static_cast<double>(piece.begin + piece.end - span_) / 2;
    piece.reach = rounded_up(std::llround(std::abs(lever) * range), cells_per_group / 2);
    piece.row = rows_size_;
    rows_size_ += block + 2 * piece.reach;
    overhang_ = std::max(overhang_, piece.reach);
    for (Lane& lane : lanes_) {
      lane.offsets_.push_back(static_cast<std::int32_t>(piece.row + piece.reach +
                                                        std::llround(lever * (lane.stretch_ - 1))));
    }
  }
  history_ = rounded_up(span_ + 2 * overhang_, cells_per_group);
  seek(0);
}

void Scanner::seek(std::int64_t cell) {
  dimmed_ = slots_ = darkness<std::uint32_t>(cell - history_, cell);
}

void Scanner::scan(std::int64_t size) {
  totals_ = PHOTONSYNC_KERNEL(sum_cells)(cells(), static_cast<std::size_t>(size), gates_ > 2,
                                         slots_.extend(size));
  std::copy_n(cells() + size - margin, margin, cells_.data());
  const std::int64_t first = cells_seen() - size;
  dim_flashes(first, size);
  for (Lane& lane : lanes_) {
    if (last_size_ > 0)
      std::copy_n(lane.squares_.data() + last_size_, cells_per_group, lane.squares_.data());
    lane.highest_.front() = lane.highest()[last_size_ / cells_per_group - 1];
  }
  last_size_ = size;
  idle_lags_.clear();
  if (totals_.brightest > 0) lit_until_ = cells_seen() + history_;
  if (totals_.brightest > narrow_limit_) bright_until_ = cells_seen() + history_;
  if (first < bright_until_) return score(wide_, size);
  if (first < lit_until_) return score(narrow_, size);
  for (Lane& lane : lanes_) {
    std::fill_n(lane.squares_.data() + cells_per_group, size, 0);
    std::fill_n(lane.highest_.data() + 1, size / cells_per_group, 0);
  }
}

// One flash would swamp the variance of every window that holds it. It is judged by its own group
// and the one before.
void Scanner::dim_flashes(std::int64_t first, std::int64_t size) {
  dimmed_.forget_before(first - history_);
  std::uint32_t* own = dimmed_.extend(size);
  std::copy_n(slots_.at(first), size, own);
  for (std::int64_t cell = first; shape_.length >= least_length_to_dim && cell < first + size;
       cell += cells_per_group, own += cells_per_group) {
    if (!PHOTONSYNC_KERNEL(has_spike)(own)) continue;
    std::array<std::uint32_t, 2 * cells_per_group> around;
    std::copy_n(slots_.at(cell - cells_per_group), around.size(), around.begin());
    std::uint32_t* high = around.data() + around.size() * 13 / 16;
    std::nth_element(around.data(), high, around.data() + around.size());
    if (*std::max_element(own, own + cells_per_group) <= model::flash_limit(*high)) continue;
    const auto ceiling = static_cast<std::uint32_t>(*high + 2 * std::sqrt(*high) + 3);
    std::replace_if(own, own + cells_per_group, [=](auto slot) { return slot > ceiling; }, ceiling);
  }
}

template <typename Sum>
void Scanner::find_idle(const Sums<Sum>& sums, std::int64_t first_end, std::int64_t size) {
  const int length = shape_.length / 2 * 2;
  for (std::int64_t end = first_end; end < first_end + size; end += cells_per_group) {
    // Groups take turns at the four phases.
    const std::int64_t last = end + (end / cells_per_group & 3);
    const auto within = [&](const Tape<Sum>& tape) {
      return static_cast<double>(static_cast<std::make_signed_t<Sum>>(
          tape[last] - tape[last - cells_per_symbol * length]));
    };
    const double sum = within(sums.plain);
    const double swing = within(sums.alternating);
    const double spread = std::max(within(sums.squares) * length - sum * sum, sum * length);
    if (swing * swing * length > tuning::idle_score * tuning::idle_score * spread)
      idle_lags_.push_back(last + 1 - span_);
  }
}

template <typename Sum>
void Scanner::score(Sums<Sum>& sums, std::int64_t size) {
  const std::int64_t first = cells_seen() - size;
  if (sums.plain.end() != first) {
    sums.plain = sums.squares = sums.alternating =
        darkness<Sum>(first - history_ - cells_per_group, first - history_);
    sums.extend(dimmed_.at(first - history_), history_);
  }
  for (Tape<Sum>* tape : {&sums.plain, &sums.squares, &sums.alternating}) {
    tape->forget_before(first - history_);
  }
  sums.extend(dimmed_.at(first), size);

  const std::int64_t end = first - overhang_;  // of the first window
  find_idle(sums, end, size);
  const Sum* window = sums.alternating.at(end - span_);
  sums.rows.resize(static_cast<std::size_t>(rows_size_));
  for (const Piece& piece : pieces_) {
    PHOTONSYNC_KERNEL(correlate_windows<Sum>)(window + piece.begin - piece.reach,
                                              static_cast<std::size_t>(size + 2 * piece.reach),
                                              piece.taps(), sums.rows.data() + piece.row);
  }
  for (Lane& lane : lanes_) {
    const bool plain = &lane == &nominal_lane();
    const ScoreTaps taps =
        plain ? whole_.taps()
              : ScoreTaps{lane.offsets_.data(), lane.offsets_.size(), nullptr, 0, 0, 0, 0};
    PHOTONSYNC_KERNEL(score_windows<Sum>)(
        plain ? window : sums.rows.data(), {sums.plain.at(end), sums.squares.at(end), nullptr},
        static_cast<std::size_t>(size), taps, shape_, lane.squares_.data() + cells_per_group,
        lane.highest_.data() + 1);
  }
}

void Scanner::forget_before(std::int64_t lag) {
  slots_.forget_before(std::min(lag, cells_seen() - history_));
}

}  // namespace photonsync

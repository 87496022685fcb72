#pragma once

#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"
#include "receive/acquire/score/scan.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {

/// Scores a stream of cells at every lag. A lag is the first cell of a window as long as the
/// preamble; before cell 0 it is dark. The score is sqrt(length - 1) times the correlation
/// coefficient between the bits and the window's symbol counts.
class Scanner {
 public:
  /// The most cells in one scan. Their sums stay in the first-level cache.
  static constexpr std::int64_t block = 16 * cells_per_group;

  explicit Scanner(const Preamble& preamble);

  /// Makes `cell`, the first of a group, the next to be scanned, with darkness before it.
  void seek(std::int64_t cell);
  /// Where to put the next cells. A few past the block may be written too.
  std::uint32_t* cells() { return cells_.data() + margin; }
  /// Scores the windows that end in the next `size` cells, a whole number of groups.
  void scan(std::int64_t size);
  /// Likewise for light whose symbols are longer or shorter: this scanner's cells are those of
  /// `other` at the marks of `ruler`.
  void scan(const Scanner& other, const Ruler& ruler, std::int64_t size);
  /// The signed squares of the last scan's scores, and the highest of each group. The group before
  /// that scan may be read too.
  const float* squares() const { return squares_.data() + cells_per_group; }
  const float* highest() const { return highest_.data() + 1; }
  std::int64_t last_size() const { return last_size_; }

  std::int64_t cells_seen() const { return slots_.end(); }
  std::int64_t next_lag() const { return cells_seen() + 1 - span_; }
  /// Of the last scan.
  std::uint64_t photons() const { return totals_.photons; }
  bool saturated() const { return totals_.brightest >= brightest_symbol; }
  /// The photons in the symbol-long slot that begins at each cell from this one on.
  const std::uint32_t* slots(std::int64_t cell) const { return slots_.at(cell + 3); }
  void forget_before(std::int64_t lag);

 private:
  static constexpr std::int64_t margin = 16;

  /// The running sums in one width. They can be made again from the slots at any time.
  template <typename Sum>
  struct Sums {
    void restart(std::int64_t cell);
    RunningSums<const Sum> extend(const std::uint32_t* slots, std::int64_t size);

    Tape<Sum> plain{-1};
    Tape<Sum> squares{-1};
    Tape<Sum> alternating{-1};
  };

  void score(std::int64_t size);
  template <typename Sum>
  void score(Sums<Sum>& sums, std::int64_t size);

  std::int64_t span_;
  std::int64_t history_;       // the span, in whole groups
  std::int64_t narrow_limit_;  // the brightest slot that sums of 32 bits can take
  std::vector<std::int32_t> on_taps_;
  std::vector<std::int32_t> off_taps_;
  ScoreTaps taps_;
  Tape<std::uint32_t> slots_;  // by their last cell
  Sums<std::uint32_t> narrow_;
  Sums<std::uint64_t> wide_;
  std::int64_t bright_until_ = 0;  // windows that end before this cell need the wide sums
  SlotTotals totals_{};
  std::int64_t last_size_ = 0;
  AlignedVector<std::uint32_t> cells_;
  AlignedVector<float> squares_;
  std::vector<float> highest_;
};

}  // namespace photonsync

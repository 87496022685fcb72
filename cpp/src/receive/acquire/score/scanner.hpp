#pragma once

#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/score/scan.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {

/// Scores a stream of cells at every lag. A lag is the first cell of a window as long as the
/// preamble; before cell 0 it is dark. The score is sqrt(length - 1) times the correlation
/// coefficient between the preamble and the window's counts, with flashes dimmed.
///
/// Each lane scores one symbol length. A stretched window has the lag of the nominal one with the
/// same middle. The lanes share the correlations of short pieces of the preamble, and add them up
/// at different offsets.
class Scanner {
 public:
  /// The most cells in one scan. Their sums stay in the first-level cache.
  static constexpr std::int64_t block = 16 * cells_per_group;

  class Lane {
   public:
    double stretch() const { return stretch_; }
    /// The signed squares of the last scan's scores, and the highest of each group. The group
    /// before that scan may be read too.
    const float* squares() const { return squares_.data() + cells_per_group; }
    const float* highest() const { return highest_.data() + 1; }

   private:
    friend Scanner;
    double stretch_ = 1;
    std::vector<std::int32_t> offsets_;  // into the pieces' rows
    AlignedVector<float> squares_ = AlignedVector<float>(block + cells_per_group);
    std::vector<float> highest_ = std::vector<float>(block / cells_per_group + 1);
  };

  /// The lanes, at most `spacing` apart, cover stretches within `range` of 1. `gates` is
  /// GatedInput's, which whole cells can follow only roughly.
  Scanner(const model::Slots& preamble, double range, double spacing, std::int64_t gates = 1);
  bool gated() const { return gates_ > 1; }
  static int lanes_each_side(double range, double spacing);

  /// Makes `cell`, the first of a group, the next to be scanned, with darkness before it.
  void seek(std::int64_t cell);
  /// Where to put the next cells. A few past the block may be written too.
  std::uint32_t* cells() { return cells_.data() + margin; }
  /// Takes the next `size` cells, a whole number of groups, and scores as many lags.
  void scan(std::int64_t size);

  /// From the shortest slots to the longest.
  const std::vector<Lane>& lanes() const { return lanes_; }
  const Lane& nominal_lane() const { return lanes_[lanes_.size() / 2]; }
  /// Lags of the last scan whose windows correlate strongly with 1010..., one in a group at most.
  const std::vector<std::int64_t>& idle_lags() const { return idle_lags_; }
  std::int64_t last_size() const { return last_size_; }
  std::int64_t cells_seen() const { return slots_.end(); }
  std::int64_t next_lag() const { return cells_seen() + 1 - span_ - overhang_; }
  /// How far the longest window reaches beyond the nominal one, at each end.
  std::int64_t overhang() const { return overhang_; }
  /// Of the last scan.
  std::uint64_t photons() const { return totals_.photons; }
  bool saturated() const { return totals_.brightest >= brightest_symbol; }
  /// The photons in the symbol-long slot that begins at each cell from this one on.
  const std::uint32_t* slots(std::int64_t cell) const { return slots_.at(cell + 3); }
  void forget_before(std::int64_t lag);

 private:
  static constexpr std::int64_t margin = 16;

  /// Some of the preamble's slots, as taps on the alternating sum.
  struct Piece {
    Piece(const model::Slots& preamble, int first, int last);
    ScoreTaps taps() const;

    std::int64_t begin, end;  // in cells
    int first_weight, last_weight;
    std::vector<std::int32_t> on, off;
    std::int64_t reach = 0;  // of the lanes' offsets, each way
    std::int64_t row = 0;
  };
  /// The running sums in one width. They can be made again from the slots at any time.
  template <typename Sum>
  struct Sums {
    void extend(const std::uint32_t* slots, std::int64_t size);

    Tape<Sum> plain{-1};
    Tape<Sum> squares{-1};
    Tape<Sum> alternating{-1};
    AlignedVector<Sum> rows;
  };

  void dim_flashes(std::int64_t first, std::int64_t size);
  template <typename Sum>
  void score(Sums<Sum>& sums, std::int64_t size);
  template <typename Sum>
  void find_idle(const Sums<Sum>& sums, std::int64_t first_end, std::int64_t size);

  WindowShape shape_;
  std::int64_t gates_;
  std::int64_t span_;
  std::int64_t overhang_ = 0;
  std::int64_t history_;       // the longest span, in whole groups
  std::int64_t narrow_limit_;  // the brightest slot that sums of 32 bits can take
  Piece whole_;
  std::vector<Piece> pieces_;
  std::int64_t rows_size_ = 0;
  std::vector<Lane> lanes_;
  Tape<std::uint32_t> slots_;  // by their last cell
  Tape<std::uint32_t> dimmed_;
  Sums<std::uint32_t> narrow_;
  Sums<std::uint64_t> wide_;
  std::int64_t bright_until_ = 0;  // windows that end before this cell need the wide sums
  std::int64_t lit_until_ = 0;     // and those that end after this one are dark
  std::vector<std::int64_t> idle_lags_;
  SlotTotals totals_{};
  std::int64_t last_size_ = 0;
  AlignedVector<std::uint32_t> cells_;
};

}  // namespace photonsync

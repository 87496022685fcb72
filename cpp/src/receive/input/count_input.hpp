#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "receive/input/excerpt.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {

/// Keeps the recent chip counts and sums them into cells.
class CountInput {
 public:
  /// `period` is the length of a received symbol, which the cells follow.
  CountInput(double chips, double period);

  /// Takes the counts from `first` to `last` of a push of `size`. Bytes may be read where they lie,
  /// until keep() copies those that are still needed.
  template <typename Count>
  void append(const Count* push, std::size_t size, std::size_t first, std::size_t last);
  void keep() { small_.own(); }
  std::int64_t chips_seen() const { return wide_ ? large_.end() : small_.end(); }
  double symbols() const { return static_cast<double>(chips_seen()) / chips_; }
  /// How many cells the counts cover whole.
  std::int64_t cells_ready() const;
  /// Cells past the last count are dark.
  void fill(std::int64_t first, std::int64_t size, std::uint32_t* cells) const;
  void forget_before(std::int64_t cell);

  /// Calls `use` with the Excerpt between two cells.
  template <typename Use>
  auto with_excerpt(std::int64_t first, std::int64_t last, const Use& use) const {
    const std::int64_t begin = ruler_.chip(std::max<std::int64_t>(first, 0));
    const std::int64_t end = std::min(ruler_.chip(last), chips_seen());
    return wide_ ? use(excerpt(large_, begin, end)) : use(excerpt(small_, begin, end));
  }
  /// When a cell begins, in symbols after a chip.
  double time_of(std::int64_t cell, std::int64_t reference) const;

  template <typename Archive>
  void archive(Archive& archive) {
    archive(small_, large_, wide_);
  }

 private:
  template <typename Count>
  Excerpt<CountSpan<Count>> excerpt(const Tape<Count>& tape, std::int64_t begin,
                                    std::int64_t end) const {
    return {{tape.at(begin), static_cast<std::size_t>(end - begin), chips_}, begin, 0};
  }
  template <typename Count>
  void fill_from(const Tape<Count>& tape, std::int64_t first, std::int64_t size,
                 std::uint32_t* cells) const;

  double chips_;
  Ruler ruler_;
  bool uneven_;  // whether a symbol is not a whole number of chips
  // Counts are kept as bytes, whatever type they came in, until one is too large for that.
  Tape<std::uint8_t> small_;
  Tape<std::uint32_t> large_;
  bool wide_ = false;
};

}  // namespace photonsync

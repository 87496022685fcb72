#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/input/excerpt.hpp"
#include "receive/input/input.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {

/// The counts from chip `first` on. They are bytes, unless one has been too large for that.
struct RecentCounts {
  std::int64_t first = 0;
  std::vector<std::uint8_t> small;
  std::vector<std::uint32_t> large;
};

/// Keeps the recent chip counts and sums them into cells.
class CountInput final : public Input {
 public:
  /// `period` is the length of a received symbol, which the cells follow.
  CountInput(double chips, double period);

  /// Takes the counts from `first` to `last` of a push of `size`. Bytes may be read in the caller's
  /// memory until keep() copies those that are still needed.
  template <typename Count>
  void append(const Count* push, std::size_t size, std::size_t first, std::size_t last);
  void keep() { small_.own(); }
  std::int64_t chips_seen() const { return wide_ ? large_.end() : small_.end(); }
  double symbols() const { return static_cast<double>(chips_seen()) / chips_; }
  /// How many cells the counts cover whole.
  std::int64_t cells_ready() const;
  /// Cells past the last count are dark.
  void fill(std::int64_t first, std::int64_t size, std::uint32_t* cells) const;
  void count(const SlotRun& slots, std::uint32_t* photons) override;
  void forget_before(std::int64_t cell);
  /// The first cell that is kept whole.
  std::int64_t first_cell() const;

  /// Calls `use` with the Excerpt between two cells.
  template <typename Use>
  auto with_excerpt(std::int64_t first, std::int64_t last, ExcerptRoom& /*room*/,
                    const Use& use) const {
    const std::int64_t begin = kept_chip(first);
    const std::int64_t end = std::max(begin, kept_chip(last));
    return wide_ ? use(excerpt(large_, begin, end)) : use(excerpt(small_, begin, end));
  }
  /// When a cell begins, in symbols after a chip.
  double time_of(std::int64_t cell, std::int64_t reference) const;

  RecentCounts recent() const;
  void restore(const RecentCounts& counts);

 private:
  std::int64_t first_chip() const { return wide_ ? large_.begin() : small_.begin(); }
  std::int64_t kept_chip(std::int64_t cell) const {
    return std::clamp(ruler_.chip(std::max<std::int64_t>(cell, 0)), first_chip(), chips_seen());
  }
  std::int64_t cells_before(std::int64_t chip) const;
  template <typename Count>
  Excerpt<CountSpan<Count>> excerpt(const Tape<Count>& tape, std::int64_t begin,
                                    std::int64_t end) const {
    return {{tape.at(begin), static_cast<std::size_t>(end - begin), chips_}, begin, 0};
  }
  /// Sums the slots between a ruler's marks from mark `first`, with its chip 0 at chip `origin`.
  void sum(std::int64_t origin, const Ruler& ruler, bool uneven, std::int64_t first,
           std::int64_t size, std::uint32_t* photons) const;

  double chips_;
  Ruler ruler_;
  bool uneven_;  // whether a symbol is not a whole number of chips
  // Counts are kept as bytes, whatever type they came in, until one is too large for that.
  Tape<std::uint8_t> small_;
  Tape<std::uint32_t> large_;
  bool wide_ = false;
};

}  // namespace photonsync

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "receive/input/channel_map.hpp"
#include "receive/input/excerpt.hpp"
#include "receive/input/input.hpp"
#include "receive/input/tape.hpp"

namespace photonsync {

/// The latest time tags, and where they lie on the receiver's clock.
struct RecentTags {
  std::int64_t dropped = 0;  ///< how many came before these
  std::vector<std::int64_t> tags;
  std::vector<std::uint8_t> channels;
  std::int64_t first = 0;  ///< the input's first tag
  std::int64_t last = 0;
  std::int64_t known = std::numeric_limits<std::int64_t>::min();  ///< no tag will come before it
  std::int64_t anchor = 0;  ///< a tag in the symbol that begins at `anchor_cell`
  std::int64_t anchor_cell = 0;
  std::vector<std::uint8_t> seen;  ///< the channels that have had a tag
};

/// These throw if a tag is earlier than one before it, or than `known`.
void check_tag_order(const std::int64_t* tags, std::size_t size, std::int64_t known);
void check_advance(std::int64_t tick, std::int64_t known);

/// Keeps the recent time tags and sorts them into cells.
///
/// The cells skip long darkness: after a gap the next tag opens a new run, in whichever cell comes
/// next. So a gap costs no time, and times within a run stay small enough for a double.
class TagInput final : public Input {
 public:
  /// A symbol boundary lies `phase` ticks before tick 0. A gap is more than `gap` cells of dark.
  TagInput(double ticks, double phase, double period, std::int64_t gap);

  /// Throws if a tag is earlier than one before it.
  void check_order(const std::int64_t* tags, std::size_t size) const {
    check_tag_order(tags, size, known_);
  }
  bool empty() const { return tags_.end() == 0; }
  bool opens_run(std::int64_t tag) const { return empty() || ticks_from(last_, tag) > gap_ticks_; }
  /// Whether the next tag is sure to open one.
  bool in_gap() const { return opens_run(known_); }
  /// Puts a tag in the symbol that begins at `cell`. Returns how many cells into the input that is.
  double open_run(std::int64_t tag, std::int64_t cell);
  /// Takes tags up to the first that opens a run or has a new channel, and at least one. Such a
  /// channel's first tag is taken alone. Returns how many.
  std::size_t append(const std::int64_t* tags, const std::uint8_t* channels, std::size_t size);
  void advance(std::int64_t tick);

  const Channels& seen() const { return seen_; }
  const ChannelMap& map() const { return map_; }
  /// From `cell` on, pairs the channels seen with this link's detectors.
  void route(const Link& link, std::int64_t cell);

  std::uint64_t photons() const { return static_cast<std::uint64_t>(tags_.end()); }
  double symbols() const { return empty() ? 0 : ticks_from(first_, known_) / ticks_; }
  /// The cells of the run's first tag and of its latest.
  std::int64_t opening_cell() const { return cell_of(anchor_); }
  std::int64_t last_cell() const { return cell_of(last_); }
  /// How many cells can gain no more tags, up to the end of a gap.
  std::int64_t cells_ready() const;
  /// Must be called for each stretch of cells in turn. It writes a few cells too many.
  void fill(std::int64_t first, std::int64_t size, std::uint32_t* cells);
  /// Makes `cell` the next to be filled.
  void seek(std::int64_t cell);
  void count(const SlotRun& slots, std::uint32_t* photons) override;
  /// The same for the channels of any map.
  void gather(const ChannelMap& map, const SlotRun& slots, std::uint32_t* photons) const;
  void forget_before(std::int64_t cell);
  /// Says that the recording has stopped.
  void close() { closed_ = true; }

  /// The tags between two cells as they came, with the capture's own channels.
  Excerpt<TagSpan> raw_excerpt(std::int64_t first, std::int64_t last, ExcerptRoom& room) const;
  /// Calls `use` with the Excerpt between two cells, without delays.
  template <typename Use>
  auto with_excerpt(std::int64_t first, std::int64_t last, ExcerptRoom& room,
                    const Use& use) const {
    return use(excerpt(first, last, room));
  }
  /// When a cell begins, in symbols after a tag of this run.
  double time_of(std::int64_t cell, std::int64_t reference) const;

  RecentTags recent() const;
  void restore(const RecentTags& tags);

 private:
  static double ticks_from(std::int64_t earlier, std::int64_t later) {
    return static_cast<double>(static_cast<std::uint64_t>(later) -
                               static_cast<std::uint64_t>(earlier));
  }
  double within_run(std::int64_t tick) const {
    return ticks_from(anchor_, tick) * cells_per_tick_ + lead_;
  }
  std::int64_t cell_of(std::int64_t tick) const {
    return anchor_cell_ + static_cast<std::int64_t>(within_run(tick));
  }
  double ticks_into_symbol(std::int64_t tick) const;
  std::int64_t first_tag_from(std::int64_t cell) const {
    return first_tag_within_run(static_cast<double>(cell - anchor_cell_));
  }
  std::int64_t first_tag_within_run(double cells) const;
  /// Adds the tags from `begin` to `end` to bins. A tick is `scale` bins long, the anchor begins
  /// `lead` bins after bin 0, and `bins` begins at `first_bin`.
  void bin(std::int64_t begin, std::int64_t end, bool spread, double scale, double lead,
           std::int64_t first_bin, std::uint32_t* bins) const;
  Excerpt<TagSpan> excerpt(std::int64_t first, std::int64_t last, ExcerptRoom& room) const;
  double delay_cells() const { return map_.longest_delay * ticks_ * cells_per_tick_; }

  double ticks_;
  double phase_;
  double cells_per_tick_;
  std::int64_t gap_;
  double gap_ticks_;
  bool coarse_;  // whether symbols differ noticeably in their number of ticks
  Channels seen_;
  ChannelMap map_;

  Tape<std::int64_t> tags_;
  Tape<std::uint8_t> channels_;
  std::int64_t first_ = 0;
  std::int64_t last_ = 0;
  std::int64_t known_ = std::numeric_limits<std::int64_t>::min();  // no tag will come before it
  std::int64_t anchor_ = 0;                                        // the run's first tag
  std::int64_t anchor_cell_ = 0;
  double lead_ = 0;  // cells from anchor_cell_ to the anchor
  std::int64_t binned_ = 0;
  std::array<std::uint32_t, 8> spill_{};  // a tick can be several cells wide
  bool closed_ = false;

  std::vector<std::uint32_t> bins_;
};

}  // namespace photonsync

// Some of a frame's symbols, and the photons on their slots.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "model/frame_photons.hpp"
#include "receive/sync/clock/tracker.hpp"

namespace photonsync::pulses {

/// Symbols are numbered from the preamble's first, and are taken in blocks.
struct SymbolWindow {
  double start = 0;  ///< of the line that lateness is measured against, in the light's time
  double period = 1;
  int slots = 2;  ///< in a symbol
  std::size_t first = 0, size = 0, block = 1;

  std::size_t blocks() const { return (size + block - 1) / block; }
  int block_slots() const { return static_cast<int>(block) * slots; }
  /// The frame's slot at which a block of the window begins.
  double slot_of(std::size_t index) const {
    return static_cast<double>(first + index * block) * slots;
  }
  double time(const tracking::ClockPath& path, double slot) const {
    return start + (slot + path.late(slot)) * period;
  }

  /// Calls `use(event, block, place)` for each photon from `margin` slots before block `begin` to
  /// as many after `end`. A place is in slots from the window's first, and never falls.
  template <typename Use>
  void place(const std::vector<model::Event>& events, const tracking::ClockPath& path,
             std::size_t begin, std::size_t end, double margin, const Use& use) const {
    double from = time(path, slot_of(begin));
    auto event = std::partition_point(events.begin(), events.end(), [&](const model::Event& each) {
      return each.time < from - margin;
    });
    for (std::size_t index = begin; index < end; ++index) {
      const double length = model::limited(time(path, slot_of(index + 1)) - from,
                                           block_slots() * period / 2, block_slots() * period * 2);
      const double scale = block_slots() / length;
      const double before = static_cast<double>(index) * block_slots();
      const double until = from + length + (index + 1 == end ? margin : 0);
      for (; event != events.end() && event->time < until; ++event)
        use(*event, index, before + (event->time - from) * scale);
      from += length;
    }
  }
};

/// A list of the slots that photons bear on, in order. The others need no work.
class TouchedSlots {
 public:
  void clear() {
    size_ = 0;
    next_ = std::numeric_limits<std::int32_t>::min();
  }
  /// Lists the slots from `first` to `last`, neither of which may be less than in the call before.
  /// Returns the entry of `first`; those of the rest follow it.
  std::size_t touch(std::int32_t first, std::int32_t last) {
    const auto most = static_cast<std::size_t>(last - first) + always_written;
    if (size_ + most > slots_.size()) slots_.resize(2 * (size_ + most));
    // Write the first few slots without a branch, which would be unpredictable.
    const std::int32_t from = std::max(first, next_);
    std::int32_t* room = &slots_[size_];
    for (std::int32_t each = 0; each < always_written; ++each) room[each] = from + each;
    for (std::int32_t each = always_written; from + each <= last; ++each) room[each] = from + each;
    next_ = std::max(last + 1, from);
    size_ += static_cast<std::size_t>(next_ - from);
    return size_ - static_cast<std::size_t>(next_ - first);
  }
  const std::int32_t* slots() const { return slots_.data(); }
  std::size_t size() const { return size_; }

 private:
  static constexpr std::int32_t always_written = 4;

  std::vector<std::int32_t> slots_;
  std::size_t size_ = 0;
  std::int32_t next_ = 0;  // the slot after the last that is listed
};

/// std::floor, without a call to the library.
inline std::int32_t slot_at(double place) {
  const auto whole = static_cast<std::int32_t>(place);
  return whole - (place < whole ? 1 : 0);
}

}  // namespace photonsync::pulses

// The photons of a stretch of symbols, alike for counts and for tags.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "photonsync/timing.hpp"
#include "receive/payload/kernels.hpp"

namespace photonsync::payload {

/// A steady clock: boundary k lies at `origin` + k × `period`, in the light's own time.
struct Axis {
  double origin;
  double period;

  double time(double symbols) const { return origin + symbols * period; }
};

/// How many symbols after an axis's boundaries the true ones lie. It is a broken line through the
/// middles of blocks of 2^`block_bits` boundaries, and goes on at the slope `rate` beyond them.
struct PhasePath {
  int block_bits = 4;
  std::vector<double> phases{0};
  double rate = 0;

  double block() const { return 1 << block_bits; }
  /// Where on the axis a block's middle is.
  double middle(std::size_t index) const {
    return (static_cast<double>(index) + 0.5) * block() - 0.5;
  }
  double at(double place) const;
  /// How far it strays from the straight line between its ends.
  double bend() const;
  /// The RMS distance of the phases from the straight line that fits them best.
  double scatter() const;
  /// Where on the axis a boundary lies.
  double boundary(double symbol) const { return symbol + at(symbol + at(symbol + at(symbol))); }
};

/// The photons in each symbol. A bin that a boundary cuts goes to one side in `whole`, and is
/// divided between the two in `shared`.
struct SymbolCounts {
  std::vector<std::uint64_t> whole;
  std::vector<double> shared;
};

/// An event is a tag, or a chip that holds photons.
class PhotonWindow {
 public:
  /// Times are in units of 2^-16 symbol, from `lead` symbols before the axis's origin.
  static constexpr int time_bits = 16;
  static constexpr double lead = 2.5;
  /// The longest window that such times can hold, with room to spare.
  static constexpr double max_symbols = 30000;

  /// Takes the photons up to `symbols` along an axis.
  void read(const TagSpan& light, Axis axis, double symbols);
  template <typename Count>
  void read(const CountSpan<Count>& light, Axis axis, double symbols);

  std::size_t size() const { return size_; }
  const std::int32_t* times() const { return times_.data() + event_margin; }
  const float* photons() const { return photons_.data() + event_margin; }
  /// The first event at or after a place on the axis.
  std::size_t first_from(double place) const;

  /// For each event, the photons in the symbol's length that begins with it, and in that before it.
  /// Each array needs room for `event_margin` more.
  void count_neighbours(float* ahead, float* behind) const;
  /// The photons in each of the first `symbols` symbols between a path's boundaries. `bin` is the
  /// width of the bins to share out, or 0.
  void count_symbols(const PhasePath& path, std::size_t symbols, double bin,
                     SymbolCounts& counts) const;

 private:
  void reserve(std::size_t events);
  void close(std::size_t events);
  /// The photons that a boundary just before `event` gains by sharing out the bin that it cuts.
  double shared_out(std::size_t event, std::int32_t boundary, std::int32_t half_bin) const;

  std::size_t size_ = 0;
  // These two have a margin of empty events on each side, far off in time and apart.
  std::vector<std::int32_t> times_;
  std::vector<float> photons_;
  std::vector<std::int64_t> before_;  // the photons of all earlier events
};

}  // namespace photonsync::payload

// The vector sampler's loops over photons. A time is a whole number of ticks, and may wrap around.
#pragma once

#include <cstddef>
#include <cstdint>

#include "base/dispatch.hpp"

namespace photonsync {

/// A symbol has 2^23 ticks, so that a float holds any time within it, and a word 512 symbols.
constexpr int tick_bits = 23;
constexpr double ticks_per_symbol = 1 << tick_bits;

/// Random words are drawn this many at a time on every instruction set, so that all draw alike.
constexpr std::size_t draw_group = 16;
/// Photons pass through the kernels in batches that stay in the nearest cache.
constexpr std::size_t stage_photons = 1024;
/// A kernel may read and write this many values beyond the end of an array.
constexpr std::size_t overrun = 4 * draw_group;

/// Eight SFC64 generators (Doty-Humphrey's, as in NumPy) side by side. They give words several
/// times as fast as Philox, which seeds them anew for each trial.
struct LaneRandom {
  static constexpr std::size_t generators = draw_group / 2;

  std::uint64_t a[generators];
  std::uint64_t b[generators];
  std::uint64_t c[generators];
  std::uint64_t counter;
};

/// From one clock to another: a signed time t becomes t + t * `drift` + `shift`.
struct ClockChange {
  float drift;
  std::uint32_t shift;
};

/// Fewer than 256 symbols, each below 256.
struct SymbolList {
  std::uint8_t at[256];
  std::uint32_t size;
};

/// Which of 256 symbols are on, in 8 words, from the top bit of the first. Time 0 begins them.
struct BitWindow {
  const std::uint32_t* words;
};

/// The chance of keeping a photon from an on symbol and from an off one, in units of 2^-31.
struct KeptShares {
  std::uint32_t on;
  std::uint32_t off;
};

// clang-format off
PHOTONSYNC_DECLARE_KERNELS(
  // None takes a `count` above `stage_photons`, but for this and bin_times().
  void draw_words(LaneRandom& random, std::size_t count, std::uint32_t* words);
  // Independent times, uniform from 0 to `span`.
  void draw_uniform(LaneRandom& random, std::size_t count, std::uint32_t span,
                    std::uint32_t* times);
  // Independent times, uniform over the listed symbols.
  void draw_within(LaneRandom& random, std::size_t count, const SymbolList& symbols,
                   std::uint32_t* times);
  // The next times of a Poisson process after `begin`, in whole groups. Gives how many come before
  // `end`.
  std::size_t draw_in_order(LaneRandom& random, std::size_t count, std::uint32_t begin,
                            std::uint32_t end, float mean_gap, std::uint32_t* times);
  // Each adds a delay to every time. The normal one is cut off at 6.7 deviations, and the
  // exponential one at 22.2 means, by the 32 bits of a word.
  void add_normal(LaneRandom& random, const std::uint32_t* times, std::size_t count,
                  float deviation, std::uint32_t* delayed);
  void add_exponential(LaneRandom& random, const std::uint32_t* times, std::size_t count,
                       float mean, std::uint32_t* delayed);
  // Keeps each arrival by the chance of the symbol in which it was emitted. Gives how many.
  std::size_t thin(LaneRandom& random, const std::uint32_t* arrivals, const std::uint32_t* emitted,
                   std::size_t count, ClockChange to_bits, BitWindow bits, KeptShares shares,
                   std::uint32_t* kept);
  // Each time's symbol, counting on from `origin`, and its chip within the symbol.
  void bin_times(const std::uint32_t* times, std::size_t count, ClockChange clock,
                 std::uint32_t origin, int chips, std::uint32_t* symbols, std::uint32_t* phases);
)
// clang-format on

}  // namespace photonsync

#include <type_traits>

#include "base/vector_scan.hpp"
#include "simulate/search_kernels.hpp"
#include "simulate/vector_ops.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using std::size_t;
using std::uint32_t;

// A photon's place has its bin's first step in the low bits, and its first tap over 8 above them.
constexpr int step_bits = 12;
static_assert(most_bins * lane_group == 1 << step_bits);

template <typename Tap>
size_t place_photons(PhotonArrays photons, TapRows<Tap> rows, int shift, uint32_t* places) {
  constexpr uint32_t row_place = (lane_group / 8) << step_bits;
  const Words outside = Words{} + rows.size;
  each_vector(photons.size, [&](size_t at) {
    const Words row = load(photons.symbols + at) - rows.first_symbol;
    const Words bin = load(photons.phases + at) >> shift;
    store(places + at, (row < outside ? row : outside) * row_place + bin * uint32_t{lane_group});
  });
  if (!rows.many_outside) return photons.size;
  const uint32_t end = rows.size * row_place;
  return copy_marked(places, photons.size, places,
                     [&](size_t at) { return load(places + at) - end; });
}

// A row is taken in parts of a vector each, or as one if it is shorter.
template <typename T>
struct RowParts {
#if PHOTONSYNC_VECTOR_BYTES > 0
  static constexpr size_t width = lanes<T> < lane_group ? lanes<T> : lane_group;
  typedef T Part __attribute__((vector_size(width * sizeof(T))));
  typedef std::make_unsigned_t<T> Wrapping __attribute__((vector_size(width * sizeof(T))));
#else
  static constexpr size_t width = 1;
  using Part = T;
  using Wrapping = std::make_unsigned_t<T>;
#endif
  static constexpr size_t count = lane_group / width;

  static Part get(const T* row, size_t part) {
    Part value;
    std::memcpy(&value, row + part * width, sizeof value);
    return value;
  }
  static void put(T* row, size_t part, Part value) {
    std::memcpy(row + part * width, &value, sizeof value);
  }
  static Part sum(Part a, Part b) { return Part(Wrapping(a) + Wrapping(b)); }
};

template <typename Tap>
inline void add_rows(const uint32_t* places, size_t count, const Tap* taps, Tap* steps) {
  using Row = RowParts<Tap>;
  const auto add = [&](uint32_t place) {
    const Tap* __restrict from = taps + size_t{place >> step_bits} * 8;
    Tap* __restrict to = steps + place % (1U << step_bits);
    for (size_t part = 0; part < Row::count; ++part) {
      Row::put(to, part, Row::sum(Row::get(to, part), Row::get(from, part)));
    }
  };
  // Loads bound this loop, so places are read two at a time, and well ahead of their rows.
  constexpr size_t ahead = 4;
  const auto two_from = [&](size_t at) {
    std::uint64_t both = 0;
    std::memcpy(&both, places + at, sizeof both);
    return both;
  };
  std::uint64_t next[ahead];
  for (size_t turn = 0; turn < ahead; ++turn) next[turn] = two_from(2 * turn);
  size_t at = 0;
  for (; at + 2 * ahead <= count; at += 2 * ahead) {
    for (size_t turn = 0; turn < ahead; ++turn) {
      add(static_cast<uint32_t>(next[turn]));
      add(static_cast<uint32_t>(next[turn] >> 32));
      next[turn] = two_from(at + 2 * (ahead + turn));
    }
  }
  for (; at < count; ++at) add(places[at]);
}

template <typename Tap, typename Sum>
inline void add_segment(const Tap* __restrict rise, const Tap* __restrict top,
                        const Sum* __restrict start, Sum* __restrict end, Sum* __restrict tops,
                        Sum* __restrict highest) {
  for (size_t lane = 0; lane < lane_group; ++lane) {
    end[lane] = static_cast<Sum>(start[lane] + rise[lane]);
    tops[lane] = static_cast<Sum>(start[lane] + top[lane]);
    highest[lane] = tops[lane] > highest[lane] ? tops[lane] : highest[lane];
  }
}

// Within a segment the sums are as narrow as the taps.
template <typename Tap>
inline void sum_segments(const LaneSums<Tap> sums, size_t segment_bins) {
  using Row = RowParts<Tap>;
  using Sum = SumOf<Tap>;
  alignas(64) Sum highest[lane_group];
  // NOLINTNEXTLINE(bugprone-signed-char-misuse): a step is a number
  for (size_t lane = 0; lane < lane_group; ++lane) highest[lane] = sums.steps[lane];
  const Tap* __restrict steps = sums.steps;
  Tap* __restrict spare = sums.spare;
  for (size_t segment = 0; segment < sums.segments; ++segment) {
    typename Row::Part rise[Row::count];
    typename Row::Part top[Row::count];
    for (size_t part = 0; part < Row::count; ++part) top[part] = rise[part] = Row::get(steps, part);
    for (size_t part = 0; part < Row::count; ++part) Row::put(spare, part, typename Row::Part{});
    steps += lane_group;
    spare += lane_group;
    for (size_t bin = 1; bin < segment_bins; ++bin, steps += lane_group, spare += lane_group) {
      for (size_t part = 0; part < Row::count; ++part) {
        Row::put(spare, part, typename Row::Part{});
        rise[part] = Row::sum(rise[part], Row::get(steps, part));
        top[part] = rise[part] > top[part] ? rise[part] : top[part];
      }
    }
    Tap rises[lane_group];
    Tap tops[lane_group];
    std::memcpy(rises, rise, sizeof rises);
    std::memcpy(tops, top, sizeof tops);
    Sum* const start = sums.ends + segment * lane_group;
    add_segment(rises, tops, start, start + lane_group, sums.tops + segment * lane_group, highest);
  }
  std::memcpy(sums.tops + sums.segments * lane_group, highest, sizeof highest);
}

}  // namespace

// A count that wraps around comes out too low. If none did, no other lane did, as no tap is larger.
template <typename Tap>
bool sum_lanes(PhotonArrays photons, TapRows<Tap> rows, const LaneSums<Tap>& sums,
               uint32_t* places) {
  const size_t count = place_photons(photons, rows, sums.shift, places);
  add_rows(places, count, rows.taps, sums.steps);
  if (sums.segment_bins == most_segment_bins) {
    sum_segments(sums, most_segment_bins);  // as a constant, it unrolls the inner loop
  } else {
    sum_segments(sums, sums.segment_bins);
  }
  return sums.ends[sums.segments * lane_group + counting_lane] ==
         2 * static_cast<std::int64_t>(count);
}

template <typename Sum>
std::int32_t chain_lanes(const Sum* rises, const Sum* tops, std::int32_t value, LaneRange whole,
                         LaneLevels& levels) {
  std::int32_t wide_rises[lane_group];
  std::int32_t wide_tops[lane_group];
  for (size_t lane = 0; lane < lane_group; ++lane) {
    wide_rises[lane] = rises[lane];
    wide_tops[lane] = tops[lane];
  }
  constexpr std::int32_t lowest = -0x7FFFFFFF - 1;
  Words carry = Words{} + static_cast<uint32_t>(value);
  Integers best = Integers{} + lowest;
  for (size_t at = 0; at < lane_group; at += word_lanes) {
    const auto rise = Words(load(wide_rises + at));
    const Words start = running_sum<uint32_t>(rise, carry) - rise;
    const auto highest = Integers(start + Words(load(wide_tops + at)));
    store(levels.starts + at, Integers(start));
    store(levels.highest + at, highest);
    const auto counts = Integers(is_before(at, whole.end) & ~is_before(at, whole.first));
    best = larger(best, counts < 0 ? highest : best);
  }
  std::int32_t each[word_lanes];
  store(each, best);
  std::int32_t floor = lowest;
  for (const std::int32_t one : each) floor = larger(floor, one);
  return floor;
}

uint32_t lanes_reaching(const LaneLevels& levels, std::int32_t floor) {
  uint32_t marks = 0;
  for (size_t at = 0; at < lane_group; at += word_lanes) {
    marks |= top_bits(load(levels.highest + at) >= floor ? ~Words{} : Words{}) << at;
  }
  return marks;
}

size_t find_phases(PhotonArrays photons, uint32_t first, uint32_t end, uint32_t* found) {
  uint32_t* last = found;
  for (size_t at = 0; at < photons.size; at += word_lanes) {
    const Words phase = load(photons.phases + at);
    last = append_kept(last, is_before(at, 0),
                       ~(phase - first) & (phase - end) & is_before(at, photons.size));
  }
  return static_cast<size_t>(last - found);
}

template bool sum_lanes(PhotonArrays, TapRows<std::int8_t>, const LaneSums<std::int8_t>&,
                        uint32_t*);
template bool sum_lanes(PhotonArrays, TapRows<std::int16_t>, const LaneSums<std::int16_t>&,
                        uint32_t*);
template std::int32_t chain_lanes(const std::int16_t*, const std::int16_t*, std::int32_t, LaneRange,
                                  LaneLevels&);
template std::int32_t chain_lanes(const std::int32_t*, const std::int32_t*, std::int32_t, LaneRange,
                                  LaneLevels&);

}  // namespace photonsync::PHOTONSYNC_ISA

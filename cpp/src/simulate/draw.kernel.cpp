// Each kernel makes several short passes over its batch. In one long pass, the processor could not
// hold enough of the work in flight to hide its latency.
#include <math.h>

#include "base/vector_scan.hpp"
#include "simulate/draw_kernels.hpp"
#include "simulate/vector_ops.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using std::size_t;
using std::uint32_t;
using std::uint64_t;

constexpr uint32_t top_bit = 0x80000000;

template <typename T>
struct alignas(64) Batch {
  T at[stage_photons + overrun];
};

struct ThreeBytesUp {
  static constexpr int from(size_t byte) { return static_cast<int>(byte / 8 * 8 + (byte + 5) % 8); }
};

// AVX2 has no rotation, but can move bytes in one instruction.
inline WordPairs rotated_by_24(WordPairs x) {
#if PHOTONSYNC_VECTOR_BYTES == 32
  using Bytes = Vector<std::uint8_t>;
  return WordPairs(shuffle<ThreeBytesUp>(Bytes(x), Bytes(x)));
#else
  return (x << 24) | (x >> 40);
#endif
}

// Calls `use(place, words)` for whole groups of words, from place 0 to at least `count`. The low
// half of a generator's output comes first.
template <typename Use>
inline void each_random(LaneRandom& random, size_t count, Use use) {
  constexpr size_t vectors = LaneRandom::generators / lanes<uint64_t>;
  WordPairs a[vectors];
  WordPairs b[vectors];
  WordPairs c[vectors];
  WordPairs counter = WordPairs{} + random.counter;
  for (size_t v = 0; v < vectors; ++v) {
    a[v] = load(random.a + v * lanes<uint64_t>);
    b[v] = load(random.b + v * lanes<uint64_t>);
    c[v] = load(random.c + v * lanes<uint64_t>);
  }
  for (size_t at = 0; at < count; at += draw_group, counter += 1) {
    for (size_t v = 0; v < vectors; ++v) {
      const WordPairs pairs = a[v] + b[v] + counter;
      a[v] = b[v] ^ (b[v] >> 11);
      b[v] = c[v] + (c[v] << 3);
      c[v] = rotated_by_24(c[v]) + pairs;
#if PHOTONSYNC_VECTOR_BYTES > 0
      use(at + v * word_lanes, Words(pairs));
#else
      use(at + 2 * v, static_cast<uint32_t>(pairs));
      use(at + 2 * v + 1, static_cast<uint32_t>(pairs >> 32));
#endif
    }
  }
  for (size_t v = 0; v < vectors; ++v) {
    store(random.a + v * lanes<uint64_t>, a[v]);
    store(random.b + v * lanes<uint64_t>, b[v]);
    store(random.c + v * lanes<uint64_t>, c[v]);
  }
  random.counter += (count + draw_group - 1) / draw_group;
}

// Calls `use(place, draws)` with exponential draws of mean 1: -ln u, for u uniform in (0, 1] from
// 31 bits. With u = m 2^e and m within a factor of sqrt(2) of 1, ln m = 2 atanh((m - 1) / (m + 1)),
// whose series is cut with an error of 3e-8.
template <typename Use>
inline void each_exponential(LaneRandom& random, size_t count, Use use) {
  constexpr std::int32_t root_half = 0x3F3504F3;  // the bits of sqrt(0.5)
  constexpr float ln_two = 0.693147181F;
  Batch<std::int32_t> parts;  // e + 31 in the exponent's bits, and m in the rest
  Batch<float> ratios;
  each_random(random, count, [&](size_t at, Words words) {
    store(parts.at + at, same_bits<Integers>(to_float(Integers(words >> 1)) + 0.5F) - root_half);
  });
  each_vector<draw_group>(count, [&](size_t at) {
    const auto m = same_bits<Floats>((load(parts.at + at) & 0x7FFFFF) + root_half);
    store(ratios.at + at, (m - 1.0F) / (m + 1.0F));
  });
  each_vector<draw_group>(count, [&](size_t at) {
    const Floats s = load(ratios.at + at);
    const Floats z = s * s;
    const Floats ln_m = (s + s) + (s * z) * ((2.0F / 3 + z * (2.0F / 5)) + (z * z) * (2.0F / 7));
    store(ratios.at + at, to_float(31 - (load(parts.at + at) >> 23)) * ln_two - ln_m);
  });
  each_vector<draw_group>(count, [&](size_t at) { use(at, load(ratios.at + at)); });
}

inline Floats square_root(Floats x) {
#if PHOTONSYNC_VECTOR_BYTES > 0
  for (size_t lane = 0; lane < word_lanes; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
#else
  return ::sqrtf(x);
#endif
}

struct Point {
  Floats first;
  Floats second;
};

// A point on the circle of radius sqrt(2). For h within 45 degrees of 0, cos h -+ sin h lie on one
// quarter of it, and two more bits pick the quarter. The series' error is 3e-7.
inline Point on_circle(Words words) {
  constexpr float eighth_turn = 0.785398163F;
  const Floats h = to_float(Integers(words << 2)) * (eighth_turn * 0x1p-31F);
  const Floats z = h * h;
  const Floats zz = z * z;
  const Floats sine = h * ((1.0F - z * (1.0F / 6)) + zz * (1.0F / 120 - z * (1.0F / 5040)));
  const Floats cosine =
      (1.0F - z * 0.5F) + zz * ((1.0F / 24 - z * (1.0F / 720)) + zz * (1.0F / 40320));
  const auto with_sign = [](Floats x, Words sign) {
    return same_bits<Floats>(same_bits<Words>(x) ^ (sign & top_bit));
  };
  return {with_sign(cosine - sine, words), with_sign(cosine + sine, words + words)};
}

// Calls `use(place, times)` with the times on the other clock.
template <typename Use>
inline void each_changed(const uint32_t* times, size_t count, ClockChange clock, Use use) {
  if (clock.drift == 0) {
    each_vector(count, [&](size_t at) { use(at, load(times + at) + clock.shift); });
    return;
  }
  each_vector(count, [&](size_t at) {
    const Words time = load(times + at);
    use(at, time + clock.shift + Words(to_integer(to_float(Integers(time)) * clock.drift)));
  });
}

// The top bit is that of each time's symbol.
inline Words is_lit(const WordTable& bits, Words times) {
  return bits[times >> (tick_bits + 5)] << ((times >> tick_bits) & 31);
}

}  // namespace

void draw_words(LaneRandom& random, size_t count, uint32_t* words) {
  each_random(random, count, [&](size_t at, Words drawn) { store(words + at, drawn); });
}

void draw_uniform(LaneRandom& random, size_t count, uint32_t span, uint32_t* times) {
  each_random(random, count,
              [&](size_t at, Words words) { store(times + at, multiply_high(words, span)); });
}

// The top byte of a draw picks the symbol, and the rest is the time within it.
void draw_within(LaneRandom& random, size_t count, const SymbolList& symbols, uint32_t* times) {
  static_assert(tick_bits <= 24);
  draw_uniform(random, count, symbols.size << 24, times);
  for (size_t at = 0; at < count; at += 4 * draw_group) {
    constexpr size_t vectors = 4 * draw_group / word_lanes;
    Words drawn[vectors];
    for (size_t v = 0; v < vectors; ++v) drawn[v] = load(times + at + v * word_lanes);
    look_up_top_bytes(drawn, symbols.at, symbols.size);
    for (size_t v = 0; v < vectors; ++v) {
      store(times + at + v * word_lanes, drawn[v] >> (24 - tick_bits));
    }
  }
}

size_t draw_in_order(LaneRandom& random, size_t count, uint32_t begin, uint32_t end, float mean_gap,
                     uint32_t* times) {
  each_exponential(random, count, [&](size_t at, Floats gaps) {
    store(times + at, Words(to_integer(gaps * mean_gap + 0.5F)));
  });
  Words latest = Words{} + begin;
  size_t at = 0;
  do {
    for (const size_t group_end = at + draw_group; at < group_end; at += word_lanes) {
      store(times + at, running_sum<uint32_t>(load(times + at), latest));
    }
  } while (at < count && times[at - 1] < end);
  size_t late = 0;
  for (size_t last = at - draw_group; last < at; ++last) late += times[last] >= end ? 1 : 0;
  return at - late;
}

// Box and Muller's method gives two delays at once, for the two halves of the times.
void add_normal(LaneRandom& random, const uint32_t* times, size_t count, float deviation,
                uint32_t* delayed) {
  const size_t half = (count + 2 * draw_group - 1) / (2 * draw_group) * draw_group;
  Batch<float> radii;
  Batch<uint32_t> angles;
  Batch<float> points;
  each_exponential(random, half, [&](size_t at, Floats draws) {
    store(radii.at + at, square_root(draws) * deviation);
  });
  draw_words(random, half, angles.at);
  for (size_t at = 0; at < half; at += word_lanes) {
    const Point point = on_circle(load(angles.at + at));
    store(points.at + at, point.first);
    store(points.at + half + at, point.second);
  }
  for (size_t at = 0; at < half; at += word_lanes) {
    for (size_t place = at; place < 2 * half; place += half) {
      const Floats delay = load(radii.at + at) * load(points.at + place);
      store(delayed + place, load(times + place) + Words(to_integer(delay)));
    }
  }
}

void add_exponential(LaneRandom& random, const uint32_t* times, size_t count, float mean,
                     uint32_t* delayed) {
  each_exponential(random, count, [&](size_t at, Floats draws) {
    store(delayed + at, load(times + at) + Words(to_integer(draws * mean)));
  });
}

size_t thin(LaneRandom& random, const uint32_t* arrivals, const uint32_t* emitted, size_t count,
            ClockChange to_bits, BitWindow bits, KeptShares shares, uint32_t* kept) {
  const WordTable table(bits.words);
  Batch<uint32_t> marks;
  draw_words(random, count, marks.at);
  each_changed(emitted, count, to_bits, [&](size_t at, Words time) {
    const Words share =
        Integers(is_lit(table, time)) < 0 ? Words{} + shares.on : Words{} + shares.off;
    store(marks.at + at, (load(marks.at + at) & ~top_bit) - share);
  });
  return copy_marked(arrivals, count, kept, [&](size_t at) { return load(marks.at + at); });
}

// The largest fraction of a symbol lies a float's step below 1, so no phase rounds up to `chips`.
void bin_times(const uint32_t* times, size_t count, ClockChange clock, uint32_t origin, int chips,
               uint32_t* symbols, uint32_t* phases) {
  constexpr uint32_t fraction = (1U << tick_bits) - 1;
  const auto chips_per_tick = static_cast<float>(chips / ticks_per_symbol);
  each_changed(times, count, clock, [&](size_t at, Words time) {
    store(symbols + at, (time >> tick_bits) + origin);
    store(phases + at, Words(to_integer(to_float(Integers(time & fraction)) * chips_per_tick)));
  });
}

}  // namespace photonsync::PHOTONSYNC_ISA

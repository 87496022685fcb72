#include "receive/acquire/score/scan.hpp"

#include "base/vector.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

#if PHOTONSYNC_VECTOR_BYTES > 0
template <typename T, std::size_t Size>
struct LanesOf {
  typedef T type __attribute__((vector_size(Size * sizeof(T))));
};
template <typename To, typename From>
inline To convert(From value) {
  return __builtin_convertvector(value, To);
}
#else
template <typename T, std::size_t Size>
struct LanesOf {
  using type = T;
};
template <typename To, typename From>
inline To convert(From value) {
  return static_cast<To>(value);
}
#endif

template <typename T, std::size_t Size>
using Lanes = typename LanesOf<T, Size>::type;
/// A float for each lane of a vector of sums.
template <typename Sum>
using Scores = Lanes<float, lanes<Sum>>;
using Narrow = Vector<std::uint32_t>;
using Wide = Vector<std::uint64_t>;

template <typename T, std::size_t Size>
inline T largest_lane(Lanes<T, Size> values) {
  if constexpr (Size == 1) {
    T only;
    std::memcpy(&only, &values, sizeof only);
    return only;
  } else {
    Lanes<T, Size / 2> halves[2];
    std::memcpy(halves, &values, sizeof values);
    return largest_lane<T, Size / 2>(larger(halves[0], halves[1]));
  }
}

// Exact for signed values below 2^51. Only AVX-512 has an instruction for it.
inline Vector<double> to_real(Wide value) {
  value += 0x4338000000000000;
  Vector<double> shifted;
  std::memcpy(&shifted, &value, sizeof shifted);
  return shifted - 0x1.8p52;
}

template <typename Sums>
inline Sums times_sign(int sign, Sums value) {
  return sign > 0 ? value : 0 - value;
}

// Each argument is the length times what it would be for one window: the correlation with the
// centred bits, the sum of squares about the mean, and the photons.
template <typename Result, typename Numbers, typename Number>
inline Result normalize(Numbers centred, Numbers spread, Numbers photons, Number length) {
  // Dead time makes counts so regular that rounding photons into slots would give a score. So a
  // variance below the mean is raised by up to 1. The last term avoids 0 / 0 in darkness.
  const Numbers least = smaller(photons, spread + length * length);
  const Numbers divisor = larger(larger(spread, least), Numbers{} + 1);
  const auto value = convert<Result>(centred);
  return value * larger(value, -value) / convert<Result>(divisor);
}

// `correlation` is the paper's C, `sum` and `squares` are over the window's symbols.
inline Scores<std::uint64_t> unscaled_score(Wide correlation, Wide sum, Wide squares,
                                            WindowShape shape) {
  const double length = shape.length;
  const Vector<double> total = to_real(sum);
  const Vector<double> energy = to_real(squares >> 32) * 0x1p32 + to_real(squares & 0xFFFFFFFF);
  return normalize<Scores<std::uint64_t>>(
      length * to_real(correlation) - (2 * shape.ones - length) * total,
      length * energy - total * total, length * total, length);
}

inline Scores<std::uint32_t> unscaled_score(Narrow correlation, Narrow sum, Narrow squares,
                                            WindowShape shape) {
  using Signed = Vector<std::int32_t>;
  const auto length = static_cast<std::uint32_t>(shape.length);
  const auto excess = static_cast<std::uint32_t>(2 * shape.ones - shape.length);
  return normalize<Scores<std::uint32_t>>(convert<Signed>(length * correlation - excess * sum),
                                          convert<Signed>(length * squares - sum * sum),
                                          convert<Signed>(length * sum), shape.length);
}

template <typename Sum>
constexpr std::size_t batch = 8 * lanes<Sum> <= cells_per_group ? 8 : cells_per_group / lanes<Sum>;

template <typename Sum>
inline void correlate_batch(const Sum* window, const ScoreTaps& taps,
                            Vector<Sum> (&sums)[batch<Sum>]) {
  constexpr std::size_t width = lanes<Sum>;
  for (std::size_t tap = 0; tap < taps.added_size; ++tap) {
    const Sum* row = window + taps.added[tap];
    for (std::size_t k = 0; k < batch<Sum>; ++k) sums[k] += load(row + k * width);
  }
  for (std::size_t tap = 0; tap < taps.taken_size; ++tap) {
    const Sum* row = window + taps.taken[tap];
    for (std::size_t k = 0; k < batch<Sum>; ++k) sums[k] -= load(row + k * width);
  }
  for (std::size_t k = 0; taps.first_weight != 0 && k < batch<Sum>; ++k) {
    sums[k] += sums[k] + times_sign(taps.first_weight, load(window + k * width)) +
               times_sign(taps.last_weight, load(window + taps.last + k * width));
  }
}

}  // namespace

SlotTotals sum_cells(const std::uint32_t* cells, std::size_t size, bool gated,
                     std::uint32_t* slots) {
  constexpr std::size_t width = lanes<std::uint32_t>;
  const Narrow limit = Narrow{} + brightest_symbol;
  const auto limited = [&](const std::uint32_t* from) { return smaller(load(from), limit); };
  const Narrow ends = Narrow{} + (gated ? 0U : ~0U);
  Narrow brightest{};
  for (std::size_t cell = 0; cell < size; cell += width) {
    const std::uint32_t* last = cells + cell;
    const Narrow slot =
        limited(last - 1) + limited(last - 2) + ((limited(last) + limited(last - 3)) & ends);
    brightest = larger(slot, brightest);
    store(slots + cell, smaller(slot, limit));
  }
  std::uint64_t photons = 0;
  for (std::size_t cell = 0; cell < size; ++cell) photons += cells[cell];
  return {photons, largest_lane<std::uint32_t, width>(brightest)};
}

template <typename Sum>
void extend_sums(const std::uint32_t* slots, std::size_t size, RunningSums<Sum> sums) {
  // One lane for each of the four cells of a symbol, or as many of them as a vector holds.
  constexpr std::size_t step = lanes<Sum> < 4 ? lanes<Sum> : 4;
  using Phases = Lanes<Sum, step>;
  for (std::size_t phase = 0; phase < 4; phase += step) {
    Phases plain;
    Phases squares;
    Phases alternating;
    std::memcpy(&plain, sums.plain + phase - 4, sizeof plain);
    std::memcpy(&squares, sums.squares + phase - 4, sizeof squares);
    std::memcpy(&alternating, sums.alternating + phase - 4, sizeof alternating);
    for (std::size_t cell = phase; cell < size; cell += 4) {
      Lanes<std::uint32_t, step> photons;
      std::memcpy(&photons, slots + cell, sizeof photons);
      const auto slot = convert<Phases>(photons);
      plain += slot;
      squares += slot * slot;
      alternating = slot - alternating;
      std::memcpy(sums.plain + cell, &plain, sizeof plain);
      std::memcpy(sums.squares + cell, &squares, sizeof squares);
      std::memcpy(sums.alternating + cell, &alternating, sizeof alternating);
    }
  }
}

template <typename Sum>
void correlate_windows(const Sum* rows, std::size_t size, const ScoreTaps& shared, Sum* out) {
  const ScoreTaps taps = shared;  // a copy, which the stores below cannot be thought to change
  for (std::size_t cell = 0; cell < size; cell += batch<Sum> * lanes<Sum>) {
    Vector<Sum> sums[batch<Sum>] = {};
    correlate_batch<Sum>(rows + cell, taps, sums);
    std::memcpy(out + cell, sums, sizeof sums);
  }
}

template <typename Sum>
void score_windows(const Sum* rows, RunningSums<const Sum> sums, std::size_t size,
                   const ScoreTaps& shared, WindowShape shape, float* squares, float* highest) {
  const ScoreTaps taps = shared;
  constexpr std::size_t group = cells_per_group;
  constexpr std::size_t width = lanes<Sum>;
  const std::ptrdiff_t span = cells_per_symbol * shape.length;
  const double zeros = shape.length - shape.ones;
  const auto scale = static_cast<float>((shape.length - 1) / (4 * zeros * shape.ones));
  for (std::size_t first = 0; first < size; first += group) {
    Scores<Sum> best{};
    for (std::size_t cell = first; cell < first + group; cell += batch<Sum> * width) {
      Vector<Sum> correlations[batch<Sum>] = {};
      correlate_batch<Sum>(rows + cell, taps, correlations);
      for (std::size_t k = 0; k < batch<Sum>; ++k) {
        const std::size_t at = cell + k * width;
        const Scores<Sum> score =
            unscaled_score(correlations[k], load(sums.plain + at) - load(sums.plain + at - span),
                           load(sums.squares + at) - load(sums.squares + at - span), shape) *
            scale;
        std::memcpy(squares + at, &score, sizeof score);
        best = larger(score, best);
      }
    }
    highest[first / group] = largest_lane<float, width>(best);
  }
}

bool has_spike(const std::uint32_t* slots) {
  constexpr std::size_t width = lanes<std::uint32_t>;
  Narrow most{};
  for (std::size_t cell = 0; cell < cells_per_group; cell += width)
    most = larger(load(slots + cell), most);
  const std::uint32_t top = largest_lane<std::uint32_t, width>(most);
  if (top < 8) return false;
  std::uint32_t near_top = 0;
  std::uint32_t sum = 0;
  for (std::size_t cell = 0; cell < cells_per_group; ++cell) {
    near_top += 2 * slots[cell] > top ? 1 : 0;
    sum += slots[cell];
  }
  // A flash of one symbol puts five slots over half its height.
  return near_top <= 15 && top > std::int64_t{3} * sum / cells_per_group + 4;
}

std::uint64_t mark_peaks(const float* squares, float level) {
  constexpr std::size_t half = cells_per_group / 2;
  std::uint32_t bit[half];
  for (std::size_t cell = 0; cell < half; ++cell) bit[cell] = std::uint32_t{1} << cell;
  std::uint64_t marks = 0;
  for (std::size_t first = 0; first < 2 * half; first += half) {
    Narrow found{};
    for (std::size_t cell = 0; cell < half; cell += lanes<float>) {
      const float* at = squares + first + cell;
      const Vector<float> before =
          larger(larger(load(at - 1), load(at - 2)), larger(load(at - 3), Vector<float>{} + level));
      const Vector<float> after = larger(larger(load(at + 1), load(at + 2)), load(at + 3));
      const Narrow above = load(at) > before ? load(bit + cell) : Narrow{};
      found |= load(at) >= after ? above : Narrow{};
    }
    std::uint32_t each[lanes<float>];
    store(each, found);
    std::uint32_t all = 0;
    for (const std::uint32_t lane : each) all |= lane;
    marks |= std::uint64_t{all} << first;
  }
  return marks;
}

template void extend_sums(const std::uint32_t*, std::size_t, RunningSums<std::uint32_t>);
template void extend_sums(const std::uint32_t*, std::size_t, RunningSums<std::uint64_t>);
template void correlate_windows(const std::uint32_t*, std::size_t, const ScoreTaps&,
                                std::uint32_t*);
template void score_windows(const std::uint32_t*, RunningSums<const std::uint32_t>, std::size_t,
                            const ScoreTaps&, WindowShape, float*, float*);
template void correlate_windows(const std::uint64_t*, std::size_t, const ScoreTaps&,
                                std::uint64_t*);
template void score_windows(const std::uint64_t*, RunningSums<const std::uint64_t>, std::size_t,
                            const ScoreTaps&, WindowShape, float*, float*);

}  // namespace photonsync::PHOTONSYNC_ISA

#include <type_traits>

#include "base/vector_scan.hpp"
#include "simulate/search_kernels.hpp"
#include "simulate/vector_ops.hpp"

namespace photonsync::PHOTONSYNC_ISA {

using std::size_t;
using std::uint32_t;

template <typename Count>
void count_stretches(PhotonArrays photons, uint32_t first_symbol, int chips,
                     const StretchRows<Count>& rows, size_t stretches, uint32_t* places) {
  const size_t size = rows.size;
  const size_t symbols = size - 2 * rows.lanes;
  Count* const counts = rows.rows + 2 * rows.lanes;
  for (size_t row = 0; row < stretches; ++row) {
    std::memset(counts + row * size, 0, symbols * sizeof(Count));
  }
  const Words others = Words{} + static_cast<uint32_t>(symbols - 1);
  const auto place_by = [&](auto stretch_of) {
    for (size_t at = 0; at < photons.size; at += word_lanes) {
      const Words symbol = load(photons.symbols + at) - first_symbol;
      const auto row = Words(to_integer(stretch_of(to_float(Integers(load(photons.phases + at))))));
      store(places + at, row * static_cast<uint32_t>(size) + (symbol < others ? symbol : others));
    }
  };
  // Any rule is exact in which the stretch never falls as the phase rises. C comes nearest its peak
  // at the ends of a lane, so if there are stretches to spare, those at the ends are made shorter.
  const float per_chip = 1 / static_cast<float>(chips);
  const auto all = static_cast<float>(stretches);
  if (stretches < most_stretches) {
    place_by([&](Floats phase) { return phase * (all * per_chip); });
  } else {
    place_by([&](Floats phase) {
      const Floats x = (phase + phase + 1.0F) * per_chip - 1.0F;  // between -1 and 1
      const Floats fourth = (x * x) * (x * x);
      return (x + x * (fourth * fourth) + 2.0F) * (0.2499F * all);
    });
  }
  size_t at = 0;
  for (; at + 4 <= photons.size; at += 4) {
    for (size_t next = 0; next < 4; ++next) ++counts[places[at + next]];
  }
  for (; at < photons.size; ++at) ++counts[places[at]];
  for (size_t symbol = 0; symbol < symbols; symbol += lanes<Count>) {
    Vector<Count> sum = load(counts + symbol);
    for (size_t row = 1; row < stretches; ++row) {
      sum += load(counts + row * size + symbol);
      store(counts + row * size + symbol, sum);
    }
  }
}

// With K(m) the correlation of the counts in lane m, K(m) + K(m + 1) has taps only at the
// preamble's ends and repeated bits, so (-1)^m K(m) is a running sum. K(m + 1) - K(m) is the upward
// steps less the downward ones. Together, those are 2 for each photon under the preamble, but 1 at
// its ends and 0 at its repeated bits. All of it wraps around.
template <typename Count>
void count_steps(const StretchRows<Count>& row, const Repeats& given, LaneRange range,
                 Count* __restrict correlations) {
  using V = Vector<Count>;
  using Signed = Vector<std::make_signed_t<Count>>;
  const Repeats repeats = given;
  const size_t length = repeats.length;
  Count* __restrict const ups = row.rows;
  Count* __restrict const downs = row.rows + row.lanes;
  const Count* const counts = row.rows + 2 * row.lanes;
  Count first_value = 0;
  Count first_photons = counts[range.first + length];
  for (size_t symbol = 0; symbol < length; ++symbol) {
    first_value += static_cast<Count>(repeats.weights[symbol] * counts[range.first + symbol]);
    first_photons += counts[range.first + symbol];
  }
  Count evens[lane_group];
  for (size_t lane = 0; lane < lane_group; ++lane) evens[lane] = static_cast<Count>(lane % 2 - 1);
  const auto negated_where = [](V mask, V value) { return V((value ^ mask) - mask); };
  const V first_off = repeats.weights[0] < 0 ? V(~V{}) : V{};
  const V last_off = repeats.weights[length - 1] < 0 ? V(~V{}) : V{};
  V value_carry = V{} + first_value;
  V photons_carry = V{} + first_photons;

  for (size_t group = range.first; group < range.end; group += lane_group) {
    constexpr size_t vectors = lane_group / lanes<Count>;
    V ons[vectors] = {};
    V offs[vectors] = {};
    const auto add = [&](V(&sums)[vectors], const uint32_t* taps, size_t count) {
      for (size_t tap = 0; tap < count; ++tap) {
        const Count* at = counts + group + taps[tap];
        for (size_t v = 0; v < vectors; ++v) sums[v] += load(at + v * lanes<Count>);
      }
    };
    add(ons, repeats.ons, repeats.on_count);
    add(offs, repeats.offs, repeats.off_count);
    for (size_t v = 0; v < vectors; ++v) {
      const size_t lane = group + v * lanes<Count>;
      const V front = load(counts + lane);
      const V back = load(counts + lane + length);
      const V repeated = V(ons[v] - offs[v]);
      const V pair =
          V(repeated + repeated + negated_where(first_off, front) + negated_where(last_off, back));
      const V even = load(evens + v * lanes<Count>);
      const V next =
          negated_where(even, running_sum<Count>(negated_where(even, pair), value_carry));
      const V rise = V(next + next - pair);
      const V change = V(load(counts + lane + length + 1) - front);
      const V photons = V(running_sum<Count>(change, photons_carry) - change);
      const V up = V(photons - ons[v] - offs[v] + V(Signed(rise - front - back) >> 1));
      store(correlations + lane, V(pair - next));
      store(ups + lane, up);
      store(downs + lane, V(up - rise));
    }
  }
}

// Within a stretch, C is at most what it would be if all the upward steps came first.
template <typename Count>
LaneRange cap_lanes(const StretchRows<Count>& rows, size_t stretches, const Count* starts,
                    LaneRange range, std::int32_t floor, Count* __restrict ceilings) {
  using Signed = std::make_signed_t<Count>;
  using V = Vector<Signed>;
  LaneRange open{range.end, range.first};
  for (size_t group = range.first; group < range.end; group += lane_group) {
    Signed tops[lane_group];
    for (size_t lane = 0; lane < lane_group; lane += lanes<Count>) {
      const Count* at = rows.rows + group + lane;
      V top = V(load(at));
      for (size_t row = 1; row < stretches; ++row, at += rows.size) {
        const V rise = V(load(at + rows.size) - load(at + rows.lanes));
        top = rise > top ? rise : top;
      }
      store(tops + lane, V(top + V(load(starts + group + lane))));
    }
    std::memcpy(ceilings + group, tops, sizeof tops);
    Signed first = lane_group;
    Signed end = 0;
    const auto wanted =
        static_cast<Signed>(range.end - group < lane_group ? range.end - group : lane_group);
    for (Signed lane = 0; lane < Signed{lane_group}; ++lane) {
      const bool reaches = (tops[lane] >= static_cast<Signed>(floor)) & (lane < wanted);
      const Signed low = reaches ? lane : Signed{lane_group};
      const Signed high = reaches ? static_cast<Signed>(lane + 1) : Signed{0};
      first = low < first ? low : first;
      end = high > end ? high : end;
    }
    open.first =
        end > 0 && open.first == range.end ? group + static_cast<size_t>(first) : open.first;
    open.end = end > 0 ? group + static_cast<size_t>(end) : open.end;
  }
  return open;
}

template void count_stretches(PhotonArrays, uint32_t, int, const StretchRows<std::uint16_t>&,
                              size_t, uint32_t*);
template void count_stretches(PhotonArrays, uint32_t, int, const StretchRows<uint32_t>&, size_t,
                              uint32_t*);
template void count_steps(const StretchRows<std::uint16_t>&, const Repeats&, LaneRange,
                          std::uint16_t*);
template void count_steps(const StretchRows<uint32_t>&, const Repeats&, LaneRange, uint32_t*);
template LaneRange cap_lanes(const StretchRows<std::uint16_t>&, size_t, const std::uint16_t*,
                             LaneRange, std::int32_t, std::uint16_t*);
template LaneRange cap_lanes(const StretchRows<uint32_t>&, size_t, const uint32_t*, LaneRange,
                             std::int32_t, uint32_t*);

}  // namespace photonsync::PHOTONSYNC_ISA

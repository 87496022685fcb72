#include "base/vector.hpp"
#include "receive/payload/kernels.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using Floats = Vector<float>;
constexpr std::size_t width = lanes<float>;
constexpr std::size_t group = 16;
constexpr std::size_t parts = group / width;

// Combines the 16 values of a group pairwise.
template <typename Combine>
inline float reduce(const Floats* values, Combine combine) {
  float all[group];
  std::memcpy(all, values, sizeof all);
  for (std::size_t i = 0; i < 8; ++i) all[i] = combine(all[i], all[i + 8]);
  for (std::size_t i = 0; i < 4; ++i) all[i] = combine(all[i], all[i + 4]);
  return combine(combine(all[0], all[2]), combine(all[1], all[3]));
}

inline float total(const Floats* values) {
  return reduce(values, [](float one, float other) { return one + other; });
}

// ln(2 cosh(x / 2)) = |x| / 2 + ln(1 + exp(-|x|)). A sixth power with the last term's value and
// slope at 0 stays within 0.01 of it.
template <typename T>
inline T log_cosh(T x) {
  constexpr float ln2 = 0.69314718F;
  const T size = larger(x, -x);
  const T near = larger(1.0F - size * (1 / (12 * ln2)), T{});
  const T cube = near * near * near;
  return 0.5F * size + ln2 * cube * cube;
}

template <typename T>
inline T crossing_gain(T ahead, T behind, T moved, float empty, float per_photon) {
  const T later = empty - ahead * per_photon;
  const T earlier = empty - behind * per_photon;
  const T change = moved * per_photon;
  return (log_cosh(later + change) - log_cosh(later)) +
         (log_cosh(earlier - change) - log_cosh(earlier));
}

// Whether one comparison or the other holds in any lane.
template <typename Mask>
inline bool any_of(Mask one, Mask other) {
  const Mask mask = one | other;
  std::uint64_t words[(sizeof mask + 7) / 8] = {};
  std::memcpy(words, &mask, sizeof mask);
  std::uint64_t all = 0;
  for (const std::uint64_t word : words) all |= word;
  return all != 0;
}

}  // namespace

bool count_nearby(const std::int32_t* times, const float* photons, std::size_t size,
                  std::int32_t span, float* ahead, float* behind) {
  constexpr std::size_t farthest = 64;
  constexpr std::size_t at_once = 6;
  for (std::size_t i = 0; i < size; i += width) {
    const auto until = load(times + i) + span;
    const auto since = load(times + i) - span;
    Floats later = load(photons + i);
    Floats earlier{};
    std::size_t away = 1;
    do {
      for (const std::size_t end = away + at_once; away < end; ++away) {
        later += load(times + i + away) < until ? load(photons + i + away) : Floats{};
        earlier += load(times + i - away) > since ? load(photons + i - away) : Floats{};
      }
      if (away > farthest) return false;
    } while (any_of(load(times + i + away) < until, load(times + i - away) > since));
    store(ahead + i, later);
    store(behind + i, earlier);
  }
  return true;
}

void weigh_crossings(const float* ahead, const float* behind, const float* moved, std::size_t size,
                     float empty, float per_photon, float* gains) {
  std::size_t i = 0;
  for (; i + width <= size; i += width) {
    store(gains + i,
          crossing_gain(load(ahead + i), load(behind + i), load(moved + i), empty, per_photon));
  }
  for (; i < size; ++i) gains[i] = crossing_gain(ahead[i], behind[i], moved[i], empty, per_photon);
}

void integrate_row(float* row, float rise) {
  // Each group is summed apart, so that no long chain of additions waits on itself.
  constexpr std::size_t groups = payload::max_row / group;
  float sums[groups] = {};
  for (std::size_t i = 0; i < group; ++i) {
    for (std::size_t g = 0; g < groups; ++g) {
      const float cell = row[g * group + i];
      row[g * group + i] = sums[g];
      sums[g] += cell;
    }
  }
  float all = 0;
  for (const float sum : sums) all += sum;
  const float slope = (rise - all) / payload::max_row;
  static constexpr float ramp[group] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  float before = 0;
  for (std::size_t g = 0; g < groups; ++g, row += group) {
    for (std::size_t i = 0; i < group; i += width) {
      store(row + i, load(row + i) + (before + slope * load(ramp + i)));
    }
    before += sums[g] + slope * group;
  }
}

float exponentiate_row(const float* logs, std::size_t size, float* out) {
  Floats tops[parts];
  for (std::size_t p = 0; p < parts; ++p) tops[p] = load(logs + p * width);
  for (std::size_t i = group; i < size; i += group) {
    for (std::size_t p = 0; p < parts; ++p) tops[p] = larger(tops[p], load(logs + i + p * width));
  }
  const float top = reduce(tops, larger<float>);
  for (std::size_t i = 0; i < size; i += width) {
    // exp(x) = exp(x / 64)^64, and the series is short for so small an argument.
    const Floats x = larger(load(logs + i) - top, Floats{} - payload::row_depth) * (1.0F / 64);
    Floats power = 1.0F + x * (1.0F + x * (0.5F + x * (1.0F / 6)));
    for (int squaring = 0; squaring < 6; ++squaring) power *= power;
    store(out + i, power);
  }
  return top;
}

float dot_rows(const float* one, const float* other, std::size_t size) {
  Floats sums[parts] = {};
  for (std::size_t i = 0; i < size; i += group) {
    for (std::size_t p = 0; p < parts; ++p) {
      sums[p] += load(one + i + p * width) * load(other + i + p * width);
    }
  }
  return total(sums);
}

float multiply_rows(const float* one, const float* other, std::size_t size, float* out) {
  Floats sums[parts] = {};
  for (std::size_t i = 0; i < size; i += group) {
    for (std::size_t p = 0; p < parts; ++p) {
      const Floats product = load(one + i + p * width) * load(other + i + p * width);
      store(out + i + p * width, product);
      sums[p] += product;
    }
  }
  return total(sums);
}

void spread_row(const float* row, std::size_t size, const float* taps, std::size_t reach,
                float scale, float floor, float* out) {
  float twice[3 * payload::max_row];
  float* middle = twice + payload::max_row;
  for (std::size_t i = 0; i < size; i += width) store(middle + i, load(row + i));
  for (std::size_t i = 0; i < reach; i += width) {
    store(middle + size + i, load(row + i));
    store(middle - width - i, load(row + size - width - i));
  }
  for (std::size_t i = 0; i < size; i += group) {
    Floats sums[parts];
    for (std::size_t p = 0; p < parts; ++p) sums[p] = taps[0] * load(row + i + p * width);
    for (std::size_t tap = 1; tap <= reach; ++tap) {
      for (std::size_t p = 0; p < parts; ++p) {
        const float* at = middle + i + p * width;
        sums[p] += taps[tap] * (load(at - tap) + load(at + tap));
      }
    }
    for (std::size_t p = 0; p < parts; ++p) store(out + i + p * width, floor + scale * sums[p]);
  }
}

void sum_runs(const float* values, const std::int32_t* starts, std::size_t count, float* sum) {
  constexpr std::size_t vectors = payload::max_row / 2 / width;
  Floats sums[vectors] = {};
  for (std::size_t run = 0; run < count; ++run) {
    for (std::size_t v = 0; v < vectors; ++v) sums[v] += load(values + starts[run] + v * width);
  }
  std::memcpy(sum, sums, sizeof sums);
}

void periodogram(const float* terms_re, const float* terms_im, std::size_t count,
                 const float* turns_re, const float* turns_im, std::size_t size, float* power) {
  for (std::size_t i = 0; i < size; i += group) {
    Floats re[parts] = {};
    Floats im[parts] = {};
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t p = 0; p < parts; ++p) {
        const Floats cosine = load(turns_re + i + p * width);
        const Floats sine = load(turns_im + i + p * width);
        const Floats turned = (terms_re[k] + re[p] * cosine) - im[p] * sine;
        im[p] = (terms_im[k] + re[p] * sine) + im[p] * cosine;
        re[p] = turned;
      }
    }
    for (std::size_t p = 0; p < parts; ++p) {
      store(power + i + p * width, re[p] * re[p] + im[p] * im[p]);
    }
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA

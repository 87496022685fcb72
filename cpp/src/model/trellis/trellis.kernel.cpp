#include "base/vector_math.hpp"
#include "model/trellis/kernels.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

constexpr std::size_t row_vectors = model::row_size / lanes<float>;
using Row = Floats[row_vectors];

// The logarithm of what normalize() has taken out of a product, in so many calls.
inline Floats powers_of_two(Words exponents, std::size_t calls) {
  std::uint32_t each[lanes<float>];
  float logs[lanes<float>];
  store(each, exponents);
  for (std::size_t lane = 0; lane < lanes<float>; ++lane) {
    logs[lane] = 0.69314718F * (static_cast<float>(each[lane]) - static_cast<float>(127 * calls));
  }
  return load(logs);
}

// The rows of four patterns in a row, summed over a window's terms.
inline void sum_terms(const float* tables, std::size_t stride, const model::TableTerm* term,
                      const model::TableTerm* end, Row* logs) {
  Row sums[4] = {};
  for (; term < end; ++term) {
    for (std::size_t pattern = 0; pattern < 4; ++pattern) {
      const float* row = tables + term->entry + pattern * stride;
      for (std::size_t v = 0; v < row_vectors; ++v) {
        sums[pattern][v] += term->weight * load(row + v * lanes<float>);
      }
    }
  }
  std::memcpy(logs, sums, sizeof sums);
}

// `Fixed` is the number of patterns, or 0 for any. A state is a pattern less its oldest slot.
template <std::size_t Fixed>
void run_forward(const model::WindowTerms& windows, const float* on_chances, int block_bits,
                 float* rows) {
  constexpr std::size_t most = Fixed > 0 ? Fixed : std::size_t{1} << model::most_row_memory;
  const std::size_t patterns = Fixed > 0 ? Fixed : std::size_t{1} << windows.memory;
  const std::size_t states = patterns / 2;
  Row beliefs[most / 2];
  for (std::size_t state = 0; state < states; ++state) {
    for (Floats& belief : beliefs[state]) belief = Floats{} + 1.0F / static_cast<float>(states);
  }
  const model::TableTerm* term = windows.terms;
  for (std::size_t window = 0; window < windows.windows; rows += model::row_size) {
    Row tops = {};
    Row products;
    Words exponents[row_vectors] = {};
    for (Floats& product : products) product = Floats{} + 1.0F;
    const std::size_t first = window;
    for (; window < windows.windows && (window - first) >> block_bits == 0; ++window) {
      Row logs[most];
      const model::TableTerm* end = windows.terms + windows.ends[window];
      for (std::size_t pattern = 0; pattern < patterns; pattern += 4) {
        sum_terms(windows.tables + pattern * windows.pattern_stride, windows.pattern_stride, term,
                  end, logs + pattern);
      }
      term = end;
      const float priors[2] = {1 - on_chances[window], on_chances[window]};
      for (std::size_t v = 0; v < row_vectors; ++v) {
        Floats top = logs[0][v];
        for (std::size_t pattern = 1; pattern < patterns; ++pattern) {
          top = larger(top, logs[pattern][v]);
        }
        Floats next[most / 2];
        Floats sum{};
        for (std::size_t state = 0; state < states; ++state) {
          const std::size_t other = state + states;
          next[state] = (beliefs[state / 2][v] * exponential(logs[state][v] - top) +
                         beliefs[other / 2][v] * exponential(logs[other][v] - top)) *
                        priors[state % 2];
          sum += next[state];
        }
        const Floats scale = 1.0F / sum;
        // The floor keeps the floats normal, which is much faster.
        for (std::size_t state = 0; state < states; ++state) {
          beliefs[state][v] = next[state] * scale + 1e-12F;
        }
        tops[v] += top;
        products[v] *= sum;
        normalize(products[v], exponents[v]);
      }
    }
    for (std::size_t v = 0; v < row_vectors; ++v) {
      store(rows + v * lanes<float>,
            tops[v] + logarithm(products[v]) + powers_of_two(exponents[v], window - first));
    }
  }
}

// The log-likelihood of a slot that is lit or not, less a constant. `odds` is its prior's logit.
inline Floats slot_log(Floats count, Floats length, const model::SlotWeights& own, float odds) {
  const Floats lit = count * own.per_photon + (length * own.empty + odds);
  // ln(1 + exp(-|lit|)) is within 0.015 of ln 2 (1 - |lit| / 11)^8.
  Floats tail = larger(1.0F + smaller(lit, -lit) * (1.0F / 11), Floats{} + 0.01F);
  for (int squaring = 0; squaring < 3; ++squaring) tail *= tail;
  return count * own.dark + length * own.dark_empty + larger(lit, Floats{}) + 0.69314718F * tail;
}

inline float prior_odds(float on) {
  if (on == 0.5F) return 0;
  if (on == 0 || on == 1) return 50 * on - 25;
  Floats odds = Floats{} + on / (1 - on);
  Words exponents{};
  normalize(odds, exponents);
  float logs[lanes<float>];
  store(logs, logarithm(odds) + powers_of_two(exponents, 1));
  return logs[0];
}

template <std::size_t Size>
void weigh_in_groups(const model::WindowTerms& windows, float* logs) {
  const std::size_t patterns = std::size_t{1} << windows.memory;
  const model::TableTerm* first = windows.terms;
  for (std::size_t window = 0; window < windows.windows; ++window) {
    const model::TableTerm* end = windows.terms + windows.ends[window];
    for (std::size_t pattern = 0; pattern < patterns; pattern += Size, logs += Size) {
      float sums[Size] = {};
      for (const model::TableTerm* term = first; term < end; ++term) {
        const float* entries = windows.tables + term->entry + pattern;
        for (std::size_t i = 0; i < Size; ++i) sums[i] += term->weight * entries[i];
      }
      std::memcpy(logs, sums, sizeof sums);
    }
    first = end;
  }
}

}  // namespace

void sum_over_patterns(const model::WindowTerms& windows, const float* on_chances, int block_bits,
                       float* rows) {
  (windows.memory == 2 ? run_forward<4> : run_forward<0>)(windows, on_chances, block_bits, rows);
}

void sum_sharp_slots(const model::SharpPhotons& photons, const model::SlotWeights* weights,
                     const float* on_chances, std::size_t slots, int block_bits, float* rows) {
  constexpr std::int32_t lanes_in_row = model::row_size;
  // A photon is before its nearest boundary on a row's first few clocks, which are the latest.
  float steps[2 * model::row_size];
  for (std::int32_t i = 0; i < 2 * lanes_in_row; ++i) steps[i] = i < lanes_in_row ? 1 : 0;
  float lateness[model::row_size];
  for (std::int32_t i = 0; i < lanes_in_row; ++i) {
    const std::int32_t cells = lanes_in_row / 2 - i;
    lateness[i] = static_cast<float>(cells * (1 << photons.cell_shift)) * 0x1p-16F;
  }
  // All of a row's clocks must weigh the same photons, so a block ends in the middle of a slot.
  // That slot's first part is taken out of the next block again.
  Row carried_counts = {};
  Row carried_logs = {};
  std::size_t photon = 0;
  for (std::size_t first = 0; first < slots; rows += model::row_size) {
    const std::size_t size = smaller(slots - first, std::size_t{1} << block_bits);
    // Running sums up to each of the block's boundaries, of the photons that are before their
    // nearest one, and of all. A boundary with no photon near it keeps 0.
    Row before[64];
    float all[64], odds[65];
    std::memset(before, 0, size * sizeof(Row));
    std::memset(all, 0, size * sizeof(float));
    Row sum_before = {};
    float sum_all = 0;
    const auto origin = static_cast<std::int32_t>(first << 16) - (1 << 15);
    for (; photon < photons.size; ++photon) {
      const std::int32_t place = photons.places[photon] - origin;
      const auto boundary = static_cast<std::size_t>(place >> 16);
      if (boundary >= size) break;
      const std::int32_t cell = ((place & 0xFFFF) - (1 << 15)) >> photons.cell_shift;
      const float* step = steps + smaller(larger(cell + lanes_in_row / 2, 0), lanes_in_row);
      const float count = photons.counts[photon];
      for (std::size_t v = 0; v < row_vectors; ++v) {
        before[boundary][v] = sum_before[v] += count * load(step + v * lanes<float>);
      }
      all[boundary] = sum_all += count;
    }
    for (std::size_t boundary = 0; boundary <= size; ++boundary) {
      odds[boundary] = first + boundary > 0 ? prior_odds(on_chances[first + boundary - 1]) : 0;
    }
    for (std::size_t v = 0; v < row_vectors; ++v) {
      const Floats late = load(lateness + v * lanes<float>);
      Floats count = carried_counts[v];
      Floats logs{}, were_before{};
      float were_all = 0;
      for (std::size_t boundary = 0; boundary < size; ++boundary) {
        const Floats own = larger(before[boundary][v] - were_before, Floats{});
        const float near = larger(all[boundary] - were_all, 0.0F);
        were_before = larger(were_before, before[boundary][v]);
        were_all = larger(were_all, all[boundary]);
        const std::size_t slot = first + boundary;
        logs += boundary > 0 || (slot > 0 && !photons.sampled)
                    ? slot_log(count + own, Floats{} + 1.0F, weights[slot - 1], odds[boundary])
                    : slot_log(count + own, 0.5F + late, weights[slot], 0);
        count = near - own;
      }
      const Floats begun = slot_log(count, 0.5F - late, weights[first + size - 1], odds[size]);
      store(rows + v * lanes<float>, logs + begun - carried_logs[v]);
      if (photons.sampled) continue;
      carried_counts[v] = count;
      carried_logs[v] = begun;
    }
    first += size;
  }
}

void weigh_patterns(const model::WindowTerms& windows, float* logs) {
  (windows.memory < 4 ? weigh_in_groups<4> : weigh_in_groups<16>)(windows, logs);
}

void exponentiate(float* values, std::size_t size) {
  for (std::size_t i = 0; i < size; i += lanes<float>) {
    store(values + i, exponential(load(values + i)));
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA

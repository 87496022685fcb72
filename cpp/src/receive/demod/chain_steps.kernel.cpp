#include "receive/demod/chain_steps.hpp"

#include "base/vector_math.hpp"

namespace photonsync::PHOTONSYNC_ISA {
namespace {

using demod::chain_states;
using demod::rungs;

// The sum of term(i) over the first `size` places, which is a multiple of 16.
template <typename Term>
inline float add_up(std::size_t size, const Term& term) {
  constexpr std::size_t vectors = 16 / lanes<float>;
  Floats sums[vectors] = {};
  for (std::size_t i = 0; i < size; i += 16) {
    for (std::size_t v = 0; v < vectors; ++v) sums[v] += term(i + v * lanes<float>);
  }
  return sum_of_16(sums);
}

// The ends of the ladder reflect, which makes the drift its own transpose.
inline void drift(const demod::ChainStep& step, float* row) {
  constexpr std::size_t margin = demod::most_drift_taps;
  float padded[rungs + 2 * margin];
  std::memcpy(padded + margin, row, rungs * sizeof(float));
  for (std::size_t i = 0; i < step.reach; ++i) {
    padded[margin - 1 - i] = row[i];
    padded[margin + rungs + i] = row[rungs - 1 - i];
  }
  for (std::size_t i = 0; i < rungs; i += lanes<float>) {
    const float* at = padded + margin + i;
    Floats sum = step.drift[0] * load(at);
    for (std::size_t tap = 1; tap <= step.reach; ++tap) {
      sum += step.drift[tap] * (load(at - tap) + load(at + tap));
    }
    store(row + i, sum);
  }
}

// Carries `scale` times a belief one step on, or the chance of later steps one step back.
template <bool Forwards>
inline void advance(const demod::ChainStep& step, float scale, float* states) {
  const float* leaves = Forwards ? step.begins : step.ends;
  const float* returns = Forwards ? step.ends : step.begins;
  const float stays = 1 - step.begins[1] - step.begins[2] - step.begins[3];
  for (std::size_t i = 0; i < rungs; i += lanes<float>) {
    const Floats was = scale * load(states + i);
    Floats now = stays * was;
    for (std::size_t mode = 1; mode < demod::modes; ++mode) {
      const Floats own = scale * load(states + mode * rungs + i);
      now += returns[mode] * own;
      // The floor keeps the floats normal, which is much faster.
      store(states + mode * rungs + i, (1 - step.ends[mode]) * own + leaves[mode] * was + 1e-15F);
    }
    store(states + i, now + 1e-15F);
  }
  for (float* row = states; row < states + demod::unrecorded * rungs; row += rungs) {
    if (step.reach > 0) drift(step, row);
    const float jumped = add_up(rungs, [&](std::size_t i) {
      return Forwards ? load(row + i) : load(row + i) * load(step.jump_to + i);
    });
    for (std::size_t i = 0; i < rungs; i += lanes<float>) {
      const Floats gained = Forwards ? jumped * load(step.jump_to + i) : Floats{} + jumped;
      store(row + i, (1 - step.jump) * load(row + i) + gained);
    }
  }
}

inline float multiply(float* states, const float* by) {
  return add_up(chain_states, [&](std::size_t i) {
    const Floats product = load(states + i) * load(by + i);
    store(states + i, product);
    return product;
  });
}

}  // namespace

double observe_steps(const float* logs, const std::uint32_t* class_of, std::size_t slots,
                     std::size_t stride, float* likelihoods) {
  double taken = 0;
  for (std::size_t first = 0; first < slots; first += stride, likelihoods += chain_states) {
    Floats tops = Floats{} - 1e30F;
    for (std::size_t i = 0; i < chain_states; i += lanes<float>) {
      Floats sum{};
      for (std::size_t slot = first; slot < first + stride && slot < slots; ++slot) {
        sum += load(logs + class_of[slot] * chain_states + i);
      }
      store(likelihoods + i, sum);
      tops = larger(tops, sum);
    }
    float each[lanes<float>];
    store(each, tops);
    float top = each[0];
    for (const float lane : each) top = larger(top, lane);
    for (std::size_t i = 0; i < chain_states; i += lanes<float>) {
      store(likelihoods + i, exponential(load(likelihoods + i) - top));
    }
    taken += top;
  }
  return taken;
}

void filter_steps(const demod::ChainStep& step, const float* first, const float* likelihoods,
                  std::size_t steps, float* chances, float* beliefs) {
  float states[chain_states];
  std::memcpy(states, first, sizeof states);
  for (std::size_t index = 0; index < steps; ++index) {
    if (beliefs != nullptr) std::memcpy(beliefs + index * chain_states, states, sizeof states);
    chances[index] = multiply(states, likelihoods + index * chain_states);
    advance<true>(step, 1 / chances[index], states);
  }
}

void smooth_steps(const demod::ChainStep& step, const float* likelihoods, const float* beliefs,
                  std::size_t steps, demod::ChainMoments* moments) {
  float later[chain_states];
  for (float& each : later) each = 1;
  float places[rungs];
  for (std::size_t rung = 0; rung < rungs; ++rung) places[rung] = static_cast<float>(rung);
  for (std::size_t index = steps; index-- > 0;) {
    const float rescale = 1 / multiply(later, likelihoods + index * chain_states);
    float both[chain_states];
    for (std::size_t i = 0; i < chain_states; i += lanes<float>) {
      store(both + i, load(later + i) * rescale + 1e-15F);
    }
    const float scale = 1 / multiply(both, beliefs + index * chain_states);
    demod::ChainMoments& own = moments[index];
    for (std::size_t mode = 0; mode < demod::modes; ++mode) {
      const float* row = both + mode * rungs;
      own.mode[mode] = scale * add_up(rungs, [&](std::size_t i) { return load(row + i); });
      for (std::size_t i = 0; mode > 0 && i < rungs; i += lanes<float>) {
        store(both + i, load(both + i) + load(row + i));
      }
    }
    const auto moment = [&](float about, int power) {
      return scale * add_up(rungs, [&](std::size_t i) {
               Floats term = load(both + i);
               for (int factor = 0; factor < power; ++factor) term *= load(places + i) - about;
               return term;
             });
    };
    own.mean = moment(0, 1);
    own.variance = moment(own.mean, 2);
    own.third = moment(own.mean, 3);
    advance<false>(step, rescale, later);
  }
}

}  // namespace photonsync::PHOTONSYNC_ISA

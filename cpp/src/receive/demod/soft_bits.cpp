#include "receive/demod/soft_bits.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "base/softplus.hpp"

namespace photonsync::demod {
namespace {

// Patterns of two slots. Most boundaries have no photon near them, so their slots are independent.
// The log odds stay exact however large they are.
void odds_in_pairs(const float* logs, const std::vector<float>& on_chance,
                   std::vector<float>& llr) {
  const std::size_t size = llr.size();
  // A window's gain in log-likelihood from its own slot, from the last one, and from both together.
  const auto own = [&](std::size_t slot) {
    const auto known = static_cast<float>((on_chance[slot] == 1) - (on_chance[slot] == 0));
    return logs[4 * slot + 1] - logs[4 * slot] + 50 * known;
  };
  const auto last = [&](std::size_t slot) { return logs[4 * slot + 2] - logs[4 * slot]; };
  const auto both = [&](std::size_t slot) {
    return (logs[4 * slot + 3] - logs[4 * slot + 2]) - (logs[4 * slot + 1] - logs[4 * slot]);
  };
  // The message from one slot of a window to the other, given the first one's log odds.
  const auto message = [&](std::size_t slot, float odds) {
    return static_cast<float>(softplus(odds + both(slot)) - softplus(odds));
  };
  for (std::size_t slot = 0; slot + 1 < size; ++slot) llr[slot] = -(own(slot) + last(slot + 1));
  llr[size - 1] = -own(size - 1);

  std::vector<std::uint32_t> tied(size + 1);
  std::size_t ties = 0;
  for (std::uint32_t slot = 0; slot < size; ++slot) {
    tied[ties] = slot;
    ties += std::abs(both(slot)) < 0.01F ? 0 : 1;
  }
  float passed = 0;
  for (std::size_t tie = 0; tie < ties; ++tie) {
    const std::size_t slot = tied[tie];
    if (tie > 0 && tied[tie - 1] + 1 < slot) passed = 0;
    llr[slot] -= passed = message(slot, (slot > 0 ? own(slot - 1) : 0) + passed + last(slot));
  }
  passed = 0;
  for (std::size_t tie = ties; tie-- > 0;) {
    const std::size_t slot = tied[tie];
    if (slot == 0) break;
    if (tie + 1 < ties && tied[tie + 1] > slot + 1) passed = 0;
    llr[slot - 1] -= passed =
        message(slot, (slot + 1 < size ? last(slot + 1) : 0) + passed + own(slot));
  }
}

// A state is a pattern less its oldest slot.
void odds_in_patterns(float* chances, std::size_t patterns, const std::vector<float>& on_chance,
                      std::vector<float>& llr) {
  const std::size_t size = llr.size();
  const std::size_t states = patterns / 2;
  for (std::size_t slot = 0; slot < size; ++slot) {
    float* own = chances + slot * patterns;
    if (on_chance[slot] == 0 || on_chance[slot] == 1) {
      for (std::size_t wrong = on_chance[slot] == 0 ? 1 : 0; wrong < patterns; wrong += 2) {
        own[wrong] -= 50;
      }
    }
    const float top = *std::max_element(own, own + patterns);
    for (std::size_t pattern = 0; pattern < patterns; ++pattern) own[pattern] -= top;
  }
  PHOTONSYNC_KERNEL(exponentiate)(chances, size * patterns);

  // The floor keeps the floats normal, which is much faster.
  const auto normalize = [states](float* beliefs) {
    const float scale = 1 / std::accumulate(beliefs, beliefs + states, 0.0F);
    for (std::size_t state = 0; state < states; ++state) {
      beliefs[state] = beliefs[state] * scale + 1e-17F;
    }
  };
  std::vector<float> forward((size + 1) * states, 1);
  for (std::size_t slot = 0; slot < size; ++slot) {
    const float* own = chances + slot * patterns;
    const float* from = &forward[slot * states];
    float* to = &forward[(slot + 1) * states];
    for (std::size_t state = 0; state < states; ++state) {
      to[state] = from[state / 2] * own[state] + from[(state + states) / 2] * own[state + states];
    }
    normalize(to);
  }
  std::vector<float> later(states, 1), earlier(states);
  for (std::size_t slot = size; slot-- > 0; later.swap(earlier)) {
    const float* own = chances + slot * patterns;
    const float* before = &forward[(slot + 1) * states];
    float dark = 0;
    float lit = 0;
    for (std::size_t state = 0; state < states; state += 2) {
      dark += before[state] * later[state];
      lit += before[state + 1] * later[state + 1];
    }
    llr[slot] = std::log(dark / lit);
    for (std::size_t state = 0; state < states; ++state) {
      const std::size_t next = 2 * state & (states - 1);
      earlier[state] = own[2 * state] * later[next] + own[2 * state + 1] * later[next + 1];
    }
    normalize(earlier.data());
  }
}

}  // namespace

void PatternLogs::weigh(model::SlotLikelihood& likelihood, const model::PlacedPhotons& photons,
                        const model::SlotConditions& slots, double blur) {
  windows = photons.size;
  memory = likelihood.of_patterns(photons, slots, blur, logs);
}

void PatternLogs::mix(std::size_t window, const PatternLogs& other, double chance) {
  const std::size_t patterns = std::size_t{1} << memory;
  float* own = &logs[window * patterns];
  const float* theirs = &other.logs[window * patterns];
  // The chance already holds what this window says of the levels, so each side is normalized.
  const auto log_total = [patterns](const float* values) {
    return std::accumulate(values + 1, values + patterns, static_cast<double>(values[0]),
                           [](double sum, float value) { return sum + softplus(value - sum); });
  };
  chance = model::limited(chance, 1e-12, 1 - 1e-12);
  const double shift = std::log(chance / (1 - chance)) + log_total(own) - log_total(theirs);
  const double base = own[0] + softplus(theirs[0] + shift - own[0]);
  for (std::size_t pattern = 0; pattern < patterns; ++pattern) {
    own[pattern] =
        static_cast<float>(own[pattern] + softplus(theirs[pattern] + shift - own[pattern]) - base);
  }
}

void PatternLogs::slot_odds(const std::vector<float>& on_chance, std::vector<float>& llr) {
  llr.resize(windows);
  if (memory == 2) return odds_in_pairs(logs.data(), on_chance, llr);
  odds_in_patterns(logs.data(), std::size_t{1} << memory, on_chance, llr);
}

}  // namespace photonsync::demod

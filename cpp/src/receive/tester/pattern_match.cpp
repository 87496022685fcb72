#include "receive/tester/pattern_match.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "base/lowest_bit.hpp"
#include "base/softplus.hpp"
#include "photonsync/random.hpp"
#include "receive/tuning.hpp"

namespace photonsync::tester {
namespace {

using model::TestPattern;
using Phase = TestPattern::Phase;

// Soft bits about their mean, so that steady light matches nothing. Positive stands for 0.
class Correlator {
 public:
  Correlator(const float* llr, std::size_t size) : values_(size) {
    std::transform(llr, llr + size, values_.begin(),
                   [](float each) { return std::clamp(each, -2.0F, 2.0F); });
    const double mean =
        std::accumulate(values_.begin(), values_.end(), 0.0) / static_cast<double>(size);
    for (float& each : values_) each -= static_cast<float>(mean);
  }

  const std::vector<float>& values() const { return values_; }
  /// The score of the first `size` bits. Unrelated bits reach x with a chance under e^(-x²/2).
  double score(const TestPattern& pattern, Phase phase, std::size_t size) {
    bits_.clear();
    pattern.extend(phase, size, bits_);
    double sum = 0, squares = 1e-30;
    for (std::size_t bit = 0; bit < size; ++bit) {
      sum += values_[bit] * static_cast<float>(1 - 2 * bits_[bit]);
      squares += values_[bit] * values_[bit];
    }
    return sum / std::sqrt(squares);
  }

 private:
  std::vector<float> values_;
  std::vector<std::uint8_t> bits_;
};

// The places of the values of greatest size, from the greatest down.
std::vector<std::size_t> surest_places(const float* values, std::size_t size, std::size_t most) {
  // Many values are equal, and those taken should come from all along.
  const auto key = [&](std::size_t place) {
    return std::pair(std::abs(values[place]), static_cast<std::uint32_t>(place * 0x9E3779B9));
  };
  std::vector<std::size_t> places(size);
  std::iota(places.begin(), places.end(), 0);
  most = std::min(most, size);
  std::partial_sort(places.data(), places.data() + most, places.data() + size,
                    [&](std::size_t a, std::size_t b) { return key(a) > key(b); });
  places.resize(most);
  return places;
}

// Linear equations over GF(2). Bit 63 of a row is its right side.
class Equations {
 public:
  static constexpr std::uint64_t right_side = std::uint64_t{1} << 63;

  int rank() const { return rank_; }
  void add(std::uint64_t row) {
    while ((row & ~right_side) != 0) {
      std::uint64_t& pivot = rows_[static_cast<std::size_t>(lowest_bit(row))];
      if (pivot == 0) {
        pivot = row;
        ++rank_;
        return;
      }
      row ^= pivot;
    }
  }
  /// An unknown that the equations leave open takes the value `free`.
  std::uint64_t solve(int unknowns, bool free) const {
    std::uint64_t solution = right_side;
    for (int unknown = unknowns; unknown-- > 0;) {
      const std::uint64_t row = rows_[static_cast<std::size_t>(unknown)];
      bool value = row == 0 && free;
      for (std::uint64_t terms = row & solution; terms != 0; terms &= terms - 1) value = !value;
      solution |= std::uint64_t{value} << unknown;
    }
    return solution & ~right_side;
  }

 private:
  std::array<std::uint64_t, 32> rows_{};
  int rank_ = 0;
};

// Each bit is a linear function of the register and the polarity, so some of the surest give both.
// One unknown is left open: in faint light every sure bit is a 1, which an empty register also
// fits.
std::vector<Phase> solve_registers(const TestPattern& pattern, const float* llr, std::size_t size) {
  constexpr std::size_t tries = 120;
  const auto order = static_cast<std::size_t>(pattern.order());
  std::vector<std::uint32_t> terms(size);
  for (std::size_t bit = 0; bit < size; ++bit) {
    terms[bit] = bit < order
                     ? 1U << bit
                     : terms[bit - order] ^ terms[bit - static_cast<std::size_t>(pattern.tap())];
  }
  const std::vector<std::size_t> surest = surest_places(llr, size, 4 * order + 2 * tries);
  std::vector<Phase> phases;
  Random random(0, 0);
  for (std::size_t each = 0; each < tries; ++each) {
    std::vector<std::size_t> places = surest;
    const std::size_t pool = order + 2 + each * each / (tries / 2);
    Equations equations;
    for (std::size_t used = 0; used < places.size() && equations.rank() < pattern.order(); ++used) {
      const std::size_t left = std::min(pool, places.size());
      if (used < left)
        std::swap(places[used], places[used + static_cast<std::size_t>(random.below(left - used))]);
      equations.add(terms[places[used]] | std::uint64_t{1} << order |
                    (llr[places[used]] < 0 ? Equations::right_side : 0));
    }
    for (const bool free : {false, true}) {
      const std::uint64_t solution = equations.solve(pattern.order() + 1, free);
      const Phase phase{solution & pattern.first().state, (solution >> order) != 0};
      if (phase.state != 0 && std::find(phases.begin(), phases.end(), phase) == phases.end())
        phases.push_back(phase);
    }
  }
  return phases;
}

// The shifts of a cycle that fit the surest values best, in each polarity.
std::vector<Phase> best_shifts(const TestPattern& pattern, const std::vector<float>& values) {
  const std::vector<std::uint8_t>& cycle = pattern.cycle();
  const std::size_t period = cycle.size();
  const std::size_t most = std::max<std::size_t>((1 << 26) / period, 256);
  std::vector<float> folded(period), sums(period);
  for (const std::size_t place : surest_places(values.data(), values.size(), most))
    folded[place % period] += values[place];
  for (std::size_t place = 0; place < period; ++place) {
    const float value = folded[place];
    if (value == 0) continue;
    for (std::size_t shift = 0; shift < period - place; ++shift)
      sums[shift] += value * static_cast<float>(cycle[place + shift]);
    for (std::size_t shift = period - place; shift < period; ++shift)
      sums[shift] += value * static_cast<float>(cycle[place + shift - period]);
  }
  const auto [least, greatest] = std::minmax_element(sums.begin(), sums.end());
  return {{static_cast<std::uint64_t>(least - sums.begin()), false},
          {static_cast<std::uint64_t>(greatest - sums.begin()), true}};
}

}  // namespace

double match_nats(float llr, std::uint8_t bit, double surest) {
  return std::log(2.0) - softplus(std::clamp<double>(bit != 0 ? llr : -llr, -surest, surest));
}

std::optional<PatternMatch> match_pattern(const TestPattern& pattern, const float* llr,
                                          std::size_t size) {
  if (static_cast<double>(size) < tuning::pattern_score * tuning::pattern_score) return {};
  Correlator correlator(llr, size);
  PatternMatch match;
  for (const Phase& phase : pattern.order() > 0 ? solve_registers(pattern, llr, size)
                                                : best_shifts(pattern, correlator.values())) {
    const double score = correlator.score(pattern, phase, size);
    // A pattern such as 1100 is its own inverse, and is then taken as it is.
    if (score > match.score * (1 + 1e-9))
      std::tie(match.phase, match.score) = std::pair(phase, score);
  }
  if (match.score < tuning::pattern_score) return {};

  // Another pattern of the same period may correlate too, but gets many sure bits wrong.
  Phase moving = match.phase;
  pattern.extend(moving, size, match.bits);
  double best = 0, sum = 0;
  for (std::size_t bit = 0, first = 0; bit < size; ++bit) {
    sum += match_nats(llr[bit], match.bits[bit], 1) - tuning::least_light;
    if (sum <= 0) std::tie(sum, first) = std::pair(0.0, bit + 1);
    if (sum > best) std::tie(best, match.begin, match.end) = std::tuple(sum, first, bit + 1);
  }
  if (best < tuning::pattern_nats) return {};
  for (std::size_t bit = match.begin; bit < match.end; ++bit)
    match.ber += (llr[bit] < 0) != (match.bits[bit] != 0) ? 1 : 0;
  match.ber /= static_cast<double>(match.end - match.begin);
  return match;
}

}  // namespace photonsync::tester

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstdint>
#include <vector>

#include "photonsync/random.hpp"
#include "receive/acquire/score/tail.hpp"
#include "support.hpp"

using namespace photonsync;

namespace {

// How many choices of `chosen` counts have each sum, by trying every one.
std::vector<double> enumerated(const std::vector<std::uint32_t>& counts, int chosen) {
  std::vector<double> choices;
  for (std::uint32_t choice = 0; choice < 1U << counts.size(); ++choice) {
    if (std::bitset<32>(choice).count() != static_cast<std::size_t>(chosen)) continue;
    std::size_t sum = 0;
    for (std::size_t i = 0; i < counts.size(); ++i) sum += (choice >> i & 1U) * counts[i];
    if (sum >= choices.size()) choices.resize(sum + 1);
    ++choices[sum];
  }
  return choices;
}

}  // namespace

TEST_CASE("the permutation tail is that of every ordering of a short preamble") {
  Random random(1, 0);
  PermutationTail tail;
  for (const std::uint32_t brightest : {1U, 3U, 8U, 40U}) {
    for (const int length : {11, 13, 16}) {
      std::vector<std::uint32_t> counts;
      for (int symbol = 0; symbol < length; ++symbol) {
        const auto level = symbol % 2 == 0 ? brightest : brightest / 3;
        counts.push_back(static_cast<std::uint32_t>(random.next() % (level + 1)));
      }
      const int chosen = length == 13 ? 9 : length / 2;
      const std::vector<double> choices = enumerated(counts, chosen);
      double reached = 0;
      for (std::size_t sum = choices.size(); sum-- > 0;) {
        reached += choices[sum] * std::exp(-log_choose(length, chosen));
        if (choices[sum] == 0 || reached > 0.1) continue;
        CAPTURE(brightest);
        CAPTURE(sum);
        // So few symbols are counted, not approximated.
        const double chance = std::erfc(tail.deviate(counts, chosen, sum) / std::sqrt(2.0)) / 2;
        CHECK(chance / reached == doctest::Approx(1).epsilon(1e-4));
      }
    }
  }
}

TEST_CASE("the saddlepoint is close to the hypergeometric tail of two-level light") {
  PermutationTail tail;
  for (const int bright : {30, 64, 90}) {
    std::vector<std::uint32_t> counts(128, 0);
    std::fill_n(counts.begin(), bright, 1);
    double reached = 0;
    for (int hits = std::min(bright, 64); reached < 1e-3; --hits) {
      reached += std::exp(log_choose(bright, hits) + log_choose(128 - bright, 64 - hits) -
                          log_choose(128, 64));
      const double deviate = tail.deviate(counts, 64, static_cast<std::uint64_t>(hits));
      CAPTURE(hits);
      CHECK(std::abs(std::log(std::erfc(deviate / std::sqrt(2.0)) / 2 / reached)) < 0.2);
    }
  }
}

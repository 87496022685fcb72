#include "receive/payload/count_histogram.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace photonsync::payload {
namespace {

constexpr double bins_a_photon = 4;
constexpr double few_photons = 64;
constexpr double even_bins = bins_a_photon * few_photons;

std::uint16_t count_bin(double count) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): no count is negative, and lround is a slow call
  if (count < few_photons) return static_cast<std::uint16_t>(bins_a_photon * count + 0.5);
  return static_cast<std::uint16_t>(even_bins + 1 + few_photons * std::log(count / few_photons));
}

// Whether the sums of a value of each bin, over neighbouring symbols, differ more than they would
// if the symbols came in random order.
bool drifts(const CountHistogram& histogram, std::vector<double> values) {
  const std::vector<std::uint16_t>& bins = histogram.bin_of;
  const auto size = static_cast<double>(bins.size());
  const double mean =
      std::inner_product(values.begin(), values.end(), histogram.symbols.begin(), 0.0) / size;
  double variance = 0;
  for (std::size_t bin = 0; bin < values.size(); ++bin) {
    values[bin] -= mean;
    variance += values[bin] * values[bin] * histogram.symbols[bin] / size;
  }
  std::size_t span = 16;
  std::vector<double> sums(bins.size() / span);
  for (std::size_t block = 0; block < sums.size(); ++block) {
    double sum = 0;
    for (std::size_t i = 0; i < span; ++i) sum += values[bins[block * span + i]];
    sums[block] = sum;
  }
  for (; !sums.empty(); span *= 2) {
    double squares = 0;
    double worst = 0;
    for (const double sum : sums) {
      squares += sum * sum;
      worst = std::max(worst, sum * sum);
    }
    // Chi-square limits that steady light seldom passes. If it does, only time is lost.
    const auto terms = static_cast<double>(sums.size());
    const double unit = variance * static_cast<double>(span);
    if (squares > unit * (terms + 5 * std::sqrt(terms) + 10)) return true;
    if (worst > unit * (18 + 2 * std::log(terms))) return true;
    for (std::size_t sum = 0; 2 * sum + 1 < sums.size(); ++sum) {
      sums[sum] = sums[2 * sum] + sums[2 * sum + 1];
    }
    sums.resize(sums.size() / 2);
  }
  return false;
}

}  // namespace

void CountHistogram::fill(const double* photons, std::size_t size) {
  bin_of.resize(size);
  std::transform(photons, photons + size, bin_of.begin(), count_bin);
  // Only the bins that are used get a place.
  std::vector<std::uint32_t> tallies(*std::max_element(bin_of.begin(), bin_of.end()) + 1U);
  for (const std::uint16_t bin : bin_of) ++tallies[bin];
  std::vector<std::uint16_t> places(tallies.size());
  symbols.clear();
  counts.clear();
  for (std::size_t bin = 0; bin < tallies.size(); ++bin) {
    if (tallies[bin] == 0) continue;
    places[bin] = static_cast<std::uint16_t>(symbols.size());
    symbols.push_back(static_cast<float>(tallies[bin]));
    counts.push_back(
        static_cast<double>(bin) <= even_bins ? static_cast<double>(bin) / bins_a_photon : 0);
  }
  for (std::size_t symbol = 0; symbol < size; ++symbol) {
    const std::uint16_t bin = bin_of[symbol] = places[bin_of[symbol]];
    if (photons[symbol] >= few_photons) counts[bin] += photons[symbol] / symbols[bin];
  }
}

Mixture fit_mixture(const CountHistogram& histogram, const std::vector<Gain>& gains,
                    const std::vector<float>& weights, const Patterns& patterns,
                    const LevelPrior& prior, Mixture mixture, CountLaw& law, bool fit_dispersion) {
  constexpr int most_rounds = 60;
  for (int round = 0; round < most_rounds; ++round) {
    const Levels from = mixture.levels;
    // The normal equations of count = a × the off level + b × the on level's excess.
    double aa = 0, ab = 0, bb = 0, a_count = 0, b_count = 0;
    const auto add = [&](double a, double b, double seen, double photons) {
      const double mean = std::max(a * from.off + b * (from.on - from.off), least_mean);
      const double precision = 1 / law.variance(mean);
      aa += precision * seen * a * a;
      ab += precision * seen * a * b;
      bb += precision * seen * b * b;
      a_count += precision * photons * a;
      b_count += precision * photons * b;
      return precision;
    };
    add(1, 0, prior.symbols, prior.symbols * prior.levels.off);
    add(1, 1, prior.symbols, prior.symbols * prior.levels.on);
    double symbols = 0, ones = 0, misfit = 0;
    for (std::size_t cell = 0; cell < gains.size(); ++cell) {
      const Gain& gain = gains[cell];
      const Levels here = gain.of(from);
      const PatternPosterior posterior(law, patterns, here, mixture.ones);
      PerPattern seen{}, photons{}, squares{};
      for (std::size_t bin = 0; bin < histogram.bins(); ++bin) {
        const double weight = weights[bin * gains.size() + cell];
        if (weight < 0.01) continue;
        const double count = histogram.counts[bin];
        const PerPattern chances = posterior.given(count);
        for (std::size_t pattern = 0; pattern < patterns.size; ++pattern) {
          const double share = weight * chances[pattern];
          const double excess = count - patterns.mean(pattern, here);
          seen[pattern] += share;
          photons[pattern] += share * count;
          squares[pattern] += share * excess * excess;
        }
      }
      for (std::size_t pattern = 0; pattern < patterns.size; ++pattern) {
        const double keyed = gain.keyed * patterns.share[pattern];
        misfit += squares[pattern] * add(gain.off, keyed, seen[pattern], photons[pattern]);
        symbols += seen[pattern];
        ones += patterns.on(pattern) ? seen[pattern] : 0;
      }
    }

    const double half_a_photon = 0.25 / (symbols + prior.symbols);
    const double off = std::max(
        {(a_count * bb - b_count * ab) / (aa * bb - ab * ab), from.off / 4, half_a_photon});
    const double keyed =
        std::max({(b_count - ab * off) / bb, (from.on - from.off) / 4, 0.01 * std::sqrt(off)});
    // A free share of ones takes up any error of the law, and moves the decisions with it. So the
    // bits are taken to be fair unless they plainly are not.
    const double surplus = std::abs(ones - symbols / 2);
    const bool fair = law.rough() || surplus <= std::max(0.02 * symbols, 1.5 * std::sqrt(symbols));
    const double share_of_ones = fair ? 0.5 : (ones + 8) / (symbols + 16);
    const Mixture next{{off + keyed, off}, share_of_ones, misfit / std::max(symbols, 1.0)};
    // How far that is, in squared standard errors.
    const double off_step = off - from.off;
    const double keyed_step = keyed - (from.on - from.off);
    double moved = aa * off_step * off_step + 2 * ab * off_step * keyed_step +
                   bb * keyed_step * keyed_step +
                   4 * symbols * std::pow(next.ones - mixture.ones, 2);
    if (fit_dispersion) {
      law.scale_variance(next.dispersion, next.levels.on);
      moved += symbols / 2 * std::pow(next.dispersion - 1, 2);
    }
    mixture = next;
    if (moved < 0.02) break;
  }
  return mixture;
}

double steady_evidence(const CountHistogram& histogram, const PatternPosterior& posterior) {
  double sum = 0;
  for (std::size_t bin = 0; bin < histogram.bins(); ++bin) {
    double evidence = 0;
    posterior.given(histogram.counts[bin], &evidence);
    sum += histogram.symbols[bin] * evidence;
  }
  return sum;
}

bool looks_steady(const CountHistogram& histogram, const Patterns& patterns, const Mixture& mixture,
                  const CountLaw& law) {
  // Fading shows in the counts themselves, and more keenly in those of the symbols that seem on.
  const PatternPosterior posterior(law, patterns, mixture.levels, mixture.ones);
  std::vector<double> on_excess(histogram.bins());
  for (std::size_t bin = 0; bin < histogram.bins(); ++bin) {
    const double count = histogram.counts[bin];
    const PerPattern chances = posterior.given(count);
    for (std::size_t pattern = 0; pattern < patterns.size; ++pattern) {
      if (!patterns.on(pattern)) continue;
      on_excess[bin] += chances[pattern] * (count - patterns.mean(pattern, mixture.levels));
    }
  }
  return !drifts(histogram, histogram.counts) && !drifts(histogram, on_excess);
}

}  // namespace photonsync::payload

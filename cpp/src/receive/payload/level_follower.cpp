#include "receive/payload/level_follower.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "base/normal.hpp"
#include "receive/payload/kernels.hpp"
#include "receive/payload/soft_bits.hpp"

namespace photonsync::payload {
namespace {

// The gains that are tried run from 1/200 to 9. The two end cells stand for runs of equal bits.
constexpr std::size_t zeros_cell = 0;
constexpr std::size_t unit_cell = 44;
constexpr std::size_t ones_cell = gain_cells - 1;
constexpr double gain_step = 0.125;  // of ln(gain)
constexpr double gain_jump = 1e-4;   // the chance, in a block, of a blackout, a run or their end
// How much better than steady levels a fading gain must explain the counts, in nats.
constexpr double fading_penalty = 4;
// A run of equal bits costs the walk of the gain about 10 nats, and boundaries that were fitted to
// its noise gain as much again. Steady levels that lead by more have rare bits that are real.
constexpr double sparse_bits_nats = 30;
// Beyond this many a symbol, photon noise is finer than the steps of gain, whose error would then
// pass for other bits.
constexpr double most_telling_photons = 200;

using GainRow = std::array<float, gain_cells>;

// A block has one gain, but each symbol's own strays from it, by 1/√6 of the walk's step in a
// block.
std::vector<float> straying_taps(double pace) {
  return gaussian_taps(pace / std::sqrt(6.0), gain_cells);
}

// Averages over that straying.
PerGain within_block(const PerGain& row, const std::vector<float>& taps) {
  PerGain mean = row;
  for (std::size_t cell = zeros_cell + 1; cell < ones_cell; ++cell) {
    mean[cell] *= taps[0];
    for (std::size_t tap = 1; tap < taps.size(); ++tap) {
      mean[cell] += taps[tap] * (row[std::max(cell, zeros_cell + 1 + tap) - tap] +
                                 row[std::min(cell + tap, ones_cell - 1)]);
    }
  }
  return mean;
}

std::size_t blocks_in(const CountHistogram& histogram) {
  return (histogram.bin_of.size() + BlockLevels::symbols - 1) / BlockLevels::symbols;
}

// The shares of neighbours are only roughly known. In bright light their error is many nats, and
// two counts could outvote the one between them. So none says more than 9 nats of its neighbours.
PerPattern with_doubt_of_neighbours(PerPattern chances, const Patterns& patterns) {
  constexpr double least_odds = 1e-4;
  std::array<double, 2> best{};
  const auto best_like = [&](std::size_t pattern) -> double& {
    return best[patterns.on(pattern) ? 1 : 0];
  };
  for (std::size_t pattern = 0; pattern < patterns.size; ++pattern) {
    best_like(pattern) = std::max(best_like(pattern), chances[pattern]);
  }
  for (std::size_t pattern = 0; pattern < patterns.size; ++pattern) {
    chances[pattern] = std::max(chances[pattern], least_odds * best_like(pattern));
  }
  return chances;
}

}  // namespace

bool LevelFollower::Fading::dark(std::size_t cell) const {
  // Against the unfaded off level, which wide bins or smear can put too high: zeros would then
  // pass for faded ones.
  const double on = gains[cell].of(mixture.levels).on;
  const double off = mixture.levels.off;
  // 43% of bits would be wrong, from the background's noise or for want of any photon. Where the
  // gain hardly wanders, a sudden fall to 31% wrong is still less likely than a run of zeros.
  const double deviations = pace < 0.2 ? 1 : 0.35;
  const bool faint = on - off < std::max(deviations * std::sqrt(off), 0.15);
  return cell == zeros_cell || gains[cell].keyed < (faint ? 0.5 : 0.02);
}

LevelFollower::LevelFollower(const CountLaw& law)
    : link_law_(law), law_(law), walk_(gain_cells, gain_jump) {}

double LevelFollower::observe(const Fading& fading) {
  constexpr double deepest_log = -400;  // leaves room in a double for a product with a chance
  likelihoods_.resize(histogram_.bins());
  for (std::size_t cell = 0; cell < gain_cells; ++cell) {
    Levels here = fading.gains[cell].of(fading.mixture.levels);
    if (cell == zeros_cell) here.on = here.off;
    if (cell == ones_cell) here.off = here.on;
    const PatternPosterior posterior(law_, patterns_, here, fading.mixture.ones);
    for (std::size_t bin = 0; bin < histogram_.bins(); ++bin) {
      posterior.given(histogram_.counts[bin], &likelihoods_[bin][cell]);
    }
  }
  // Each bin's best is kept apart, so that floats suffice for the rest.
  std::vector<GainRow> table(histogram_.bins());
  const std::vector<float> taps = straying_taps(fading.pace);
  double left_out = 0;
  for (std::size_t bin = 0; bin < histogram_.bins(); ++bin) {
    PerGain& row = likelihoods_[bin];
    const double top = *std::max_element(row.begin(), row.end());
    for (double& value : row) value = std::exp(std::max(value - top, deepest_log));
    const PerGain mean = within_block(row, taps);
    std::transform(mean.begin(), mean.end(), table[bin].begin(),
                   [](double value) { return static_cast<float>(std::log(value)); });
    left_out += top * histogram_.symbols[bin];
  }

  GainRow sum;  // it begins as the first block's prior, over a uniform one
  const double deviation = prior_.gain_deviation / gain_step;
  for (std::size_t cell = 0; cell < gain_cells; ++cell) {
    const double density = normal_density((static_cast<double>(cell) - unit_cell) / deviation);
    sum[cell] = static_cast<float>(std::log(gain_cells * density / deviation + 100 * gain_jump));
  }
  const std::vector<std::uint16_t>& bins = histogram_.bin_of;
  walk_.resize(blocks_in(histogram_));
  for (std::size_t block = 0, symbol = 0; symbol < bins.size(); ++block) {
    const std::size_t last = std::min(symbol + BlockLevels::symbols, bins.size());
    for (; symbol < last; ++symbol) {
      const GainRow& row = table[bins[symbol]];
      for (std::size_t cell = 0; cell < gain_cells; ++cell) sum[cell] += row[cell];
    }
    walk_.observe(block, sum.data());
    sum.fill(0);
  }
  return left_out;
}

LevelFollower::Fading LevelFollower::fit_fading(bool background_fades) {
  Fading fading{std::vector<Gain>(gain_cells), {prior_.levels}};
  for (std::size_t cell = zeros_cell + 1; cell < ones_cell; ++cell) {
    const double gain = std::exp((static_cast<double>(cell) - unit_cell) * gain_step);
    fading.gains[cell] = {background_fades ? gain : 1, gain};
  }
  const auto choose_pace = [&](double left_out) {
    fading.evidence = -std::numeric_limits<double>::infinity();
    for (const double pace : {0.002, 0.03, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0}) {
      const double evidence = walk_.evidence(pace) + left_out;
      if (evidence < fading.evidence - 10) break;
      if (evidence > fading.evidence) fading.pace = pace;
      fading.evidence = std::max(fading.evidence, evidence);
    }
  };
  const auto refit_levels = [&] {
    walk_.smooth(fading.pace);
    std::vector<float> weights(histogram_.bins() * gain_cells);
    for (std::size_t symbol = 0; symbol < histogram_.bin_of.size(); ++symbol) {
      const float* posterior = walk_.posterior(symbol / BlockLevels::symbols);
      float* row = &weights[histogram_.bin_of[symbol] * gain_cells];
      for (std::size_t cell = zeros_cell + 1; cell < ones_cell; ++cell)
        row[cell] += posterior[cell];
    }
    fading.mixture =
        fit_mixture(histogram_, fading.gains, weights, patterns_, prior_, fading.mixture, law_);
    return observe(fading);
  };
  choose_pace(observe(fading));
  refit_levels();
  choose_pace(refit_levels());
  return fading;
}

void LevelFollower::take_fading() {
  observe(fading_);
  walk_.smooth(fading_.pace);
  // Rows that sum a posterior into the chance that edges show, and the levels if they do.
  GainRow keyed{}, on{}, off{};
  for (std::size_t cell = 0; cell < ones_cell; ++cell) {
    if (fading_.dark(cell)) continue;
    const Levels here = fading_.gains[cell].of(fading_.mixture.levels);
    keyed[cell] = 1;
    on[cell] = static_cast<float>(here.on);
    off[cell] = static_cast<float>(here.off);
  }
  const auto dot = PHOTONSYNC_KERNEL(dot_rows);
  blocks_.resize(blocks_in(histogram_));
  Levels sum = prior_.levels;
  double weight = 1;
  keyed_symbols_ = 0;
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    const auto mean = [&](const GainRow& row) -> double {
      return dot(walk_.posterior(block), row.data(), gain_cells);
    };
    const double share = mean(keyed);
    const Levels levels{mean(on), mean(off)};
    blocks_[block] = {{levels.on / share, levels.off / share}, share};
    sum = {sum.on + levels.on, sum.off + levels.off};
    weight += share;
    if (share > 0.5)
      keyed_symbols_ = std::min((block + 1) * BlockLevels::symbols, histogram_.bin_of.size());
  }
  typical_ = {sum.on / weight, sum.off / weight};
}

void LevelFollower::follow(const double* counts, std::size_t size, const Patterns& patterns,
                           const LevelPrior& prior) {
  counts_ = counts;
  patterns_ = patterns;
  prior_ = prior;
  law_ = link_law_;
  law_.keep_dispersed(std::max(prior.levels.on / most_telling_photons, 1.0));
  histogram_.fill(counts, size);
  const auto fit_steady = [&](Mixture from, bool fit_dispersion) {
    return fit_mixture(histogram_, {Gain{}}, histogram_.symbols, patterns, prior, from, law_,
                       fit_dispersion);
  };
  Mixture mixture = fit_steady({prior.levels}, false);
  // A Poisson count's squared deviation, over its mean, has the variance 2 + 1 / mean.
  const double by_chance = 2 + 0.5 / mixture.levels.off + 0.5 / mixture.levels.on;
  const double excess =
      law_.rough() ? 0
                   : (mixture.dispersion - 1) / std::sqrt(by_chance / static_cast<double>(size));
  // Counts that are too regular pull the levels together, so the fit begins again.
  if (excess < -2.5) mixture = fit_steady({prior.levels}, true);

  // A signal that has all but gone would fit as steady light, with nothing to read it by.
  const bool faded =
      mixture.levels.on - mixture.levels.off < (prior.levels.on - prior.levels.off) / 2;
  const bool one_sided = std::abs(mixture.ones - 0.5) > 0.35;
  steady_ = !faded && !one_sided && looks_steady(histogram_, patterns, mixture, law_);
  keyed_symbols_ = size;
  if (!steady_) {
    // A run of zeros is not used to refit the levels, though it shows the off level best.
    const double off = mixture.levels.off;
    const double doubt = std::sqrt(law_.variance(off) / prior.symbols);
    if (one_sided && mixture.ones < 0.5 && std::abs(off - prior.levels.off) < 4 * doubt &&
        off < prior.levels.on) {
      prior_.levels.off = off;
    }
    fading_ = fit_fading(false);
    // Where the background is faint, a blackout looks much like a deep fade of both levels.
    Fading all = fit_fading(true);
    if (all.evidence > fading_.evidence + fading_penalty) fading_ = std::move(all);
    const double evidence =
        steady_evidence(histogram_, {law_, patterns, mixture.levels, mixture.ones});
    steady_ = !faded && fading_.evidence < evidence + fading_penalty;
    if (!steady_ || (one_sided && fading_.evidence > evidence - sparse_bits_nats)) take_fading();
    if (!steady_) return;
  }

  if (excess > 3) mixture = fit_steady(mixture, true);
  typical_ = mixture.levels;
  blocks_.assign(1, {typical_});
}

std::size_t LevelFollower::symbols_before_gap(std::size_t gap) const {
  const auto dark = [](const BlockLevels& block, double share) { return block.keyed <= share; };
  const auto first =
      std::search_n(blocks_.begin(), blocks_.end(), gap / BlockLevels::symbols, 0.5, dark);
  if (first == blocks_.end()) return keyed_symbols_;
  return static_cast<std::size_t>(first - blocks_.begin()) * BlockLevels::symbols;
}

std::vector<PerPattern> LevelFollower::fading_chances() const {
  // Where no signal shows, zeros must be read at the usual levels and a blackout must carry no
  // weight. The light cannot tell the two apart, so those soft bits keep their sign and shrink.
  constexpr double dark_weight = 0.02;
  constexpr float least_chance = 1e-13F;  // keeps the products with a posterior normal floats
  const std::size_t size = patterns_.size;
  std::vector<PerGain> joint(histogram_.bins() * size);  // of a count and a pattern
  for (std::size_t cell = 0; cell < gain_cells; ++cell) {
    const bool dark = fading_.dark(cell);
    const PatternPosterior posterior(
        law_, patterns_, dark ? typical_ : fading_.gains[cell].of(fading_.mixture.levels));
    for (std::size_t bin = 0; bin < histogram_.bins(); ++bin) {
      const PerPattern chances =
          with_doubt_of_neighbours(posterior.given(histogram_.counts[bin]), patterns_);
      for (std::size_t pattern = 0; pattern < size; ++pattern) {
        const double chance = chances[pattern];
        const double fair = 1 / static_cast<double>(size);
        const double kept = dark ? fair + dark_weight * (chance - fair) : chance;
        joint[bin * size + pattern][cell] = kept * likelihoods_[bin][cell];
      }
    }
  }
  std::vector<GainRow> table(joint.size());
  const std::vector<float> taps = straying_taps(fading_.pace);
  for (std::size_t bin = 0; bin < histogram_.bins(); ++bin) {
    const PerGain count = within_block(likelihoods_[bin], taps);
    for (std::size_t row = bin * size; row < (bin + 1) * size; ++row) {
      const PerGain both = within_block(joint[row], taps);
      for (std::size_t cell = 0; cell < gain_cells; ++cell) {
        table[row][cell] = std::max(static_cast<float>(both[cell] / count[cell]), least_chance);
      }
    }
  }
  const auto dot = PHOTONSYNC_KERNEL(dot_rows);
  std::vector<PerPattern> chances(histogram_.bin_of.size());
  for (std::size_t symbol = 0; symbol < chances.size(); ++symbol) {
    const float* posterior = walk_.posterior(symbol / BlockLevels::symbols);
    const GainRow* rows = &table[histogram_.bin_of[symbol] * size];
    for (std::size_t pattern = 0; pattern < size; ++pattern) {
      chances[symbol][pattern] = dot(posterior, rows[pattern].data(), gain_cells);
    }
  }
  return chances;
}

void LevelFollower::soft_bits(float* llr) const {
  if (!steady_) return payload::soft_bits(fading_chances(), patterns_, llr);
  const std::vector<std::uint16_t>& bins = histogram_.bin_of;
  if (patterns_.size == 2) {
    const Exponent line = soft_bit_line(law_, typical_);
    std::transform(counts_, counts_ + bins.size(), llr,
                   [line](double count) { return static_cast<float>(line.at(count)); });
    return;
  }
  const PatternPosterior posterior(law_, patterns_, typical_);
  std::vector<PerPattern> of_bin;
  of_bin.reserve(histogram_.bins());
  for (const double count : histogram_.counts) {
    of_bin.push_back(with_doubt_of_neighbours(posterior.given(count), patterns_));
  }
  std::vector<PerPattern> chances;
  chances.reserve(bins.size());
  for (const std::uint16_t bin : bins) chances.push_back(of_bin[bin]);
  payload::soft_bits(chances, patterns_, llr);
}

}  // namespace photonsync::payload

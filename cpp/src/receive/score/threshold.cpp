// The score that a frame must pass.
//
// Light that knows nothing of the preamble could have had its symbols in any order, so the chance
// of a score is a permutation tail, whatever the rates. That tail is heaviest for light of two
// levels, where it is hypergeometric; the threshold covers the worst share of bright symbols.
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "base/require.hpp"
#include "photonsync/detector.hpp"
#include "receive/score/scan.hpp"

namespace photonsync {
namespace {

constexpr double least_level = 1e-100;

class Threshold {
 public:
  explicit Threshold(const Preamble& preamble)
      : length_(preamble.length()), ones_(preamble.ones()), log_factorial_(length_ + 1U) {
    for (int k = 2; k <= length_; ++k) log_factorial_[k] = log_factorial_[k - 1] + std::log(k);
    if (ones_ == length_) return;
    for (int scale = 2; scale <= length_; scale *= 2) {
      slow_.push_back({slow_light_gain(preamble, scale), 1.0 * length_ / scale + 1});
    }
  }

  double at(double false_alarm) const {
    if (ones_ == length_) return std::sqrt(length_);  // steady light looks the same
    const double log_chance = std::log(false_alarm / cells_per_symbol);
    double score = 0;
    // The worst case changes slowly with the number of bright symbols, except near the ends.
    for (int few = 1; 2 * few <= length_; few += 1 + few / 128) {
      score = std::max({score, too_likely(few, log_chance), too_likely(length_ - few, log_chance)});
    }
    // Light that is alike over several symbols widens the score by `gain`, but it cannot add more
    // than the preamble's whole excess at that scale.
    const double square = score * score;
    double excess = 0;
    for (const Scale& scale : slow_) {
      excess = std::max(excess, (scale.gain - 1) * std::min(square, scale.stretches));
    }
    return std::sqrt(square + excess) * (1 + 1e-5);  // clear of the scores' rounding
  }

 private:
  struct Scale {
    double gain;
    double stretches;
  };

  // The variance of the score under light that is constant over `scale` symbols at a time.
  static double slow_light_gain(const Preamble& preamble, int scale) {
    const int length = preamble.length();
    const double mean = 1.0 * preamble.ones() / length;
    const auto centred = [&](int symbol) {
      return preamble.weight(symbol) == 0 ? 0 : (preamble.on(symbol) ? 1 : 0) - mean;
    };
    double moving = 0;
    double energy = 0;
    for (int symbol = 0; symbol < length + scale; ++symbol) {
      moving += centred(symbol) - centred(symbol - scale);
      energy += moving * moving;
    }
    return energy / (mean * (1 - mean) * length * scale);
  }

  double log_choose(int from, int chosen) const {
    return log_factorial_[from] - log_factorial_[chosen] - log_factorial_[from - chosen];
  }

  // The highest score that `bright` symbols, placed at random, reach with more than that chance.
  double too_likely(int bright, double log_chance) const {
    const double log_unit = log_choose(length_, bright) + log_chance;
    const auto log_share = [&](int hits) {
      return log_choose(ones_, hits) + log_choose(length_ - ones_, bright - hits) - log_unit;
    };
    const double mean = 1.0 * ones_ * bright / length_;
    // By Hoeffding's inequality, all that lies beyond this is under 1e-13 of the chance.
    const double reach = std::sqrt((30 - log_chance) * std::min(ones_, bright) / 2);
    int hits = std::min({ones_, bright, static_cast<int>(mean + reach) + 1});
    for (double tail = 0; hits > mean; --hits) {
      tail += std::exp(log_share(hits));
      if (tail > 1 + 1e-9) break;
    }
    const double variance = mean * (length_ - ones_) * (length_ - bright) / length_ / (length_ - 1);
    return (hits - mean) / std::sqrt(variance);
  }

  int length_;
  int ones_;
  std::vector<double> log_factorial_;
  std::vector<Scale> slow_;
};

}  // namespace

double score_threshold(const Preamble& preamble, double false_alarm) {
  require(false_alarm >= least_level && false_alarm <= 1, "false_alarm", false_alarm,
          "a chance from 1e-100 to 1");
  return Threshold(preamble).at(false_alarm);
}

double least_false_alarm(const Preamble& preamble, double score) {
  const Threshold threshold(preamble);
  if (!(threshold.at(1) < score)) return std::numeric_limits<double>::infinity();
  if (threshold.at(least_level) < score) return least_level;
  double fails = std::log10(least_level);
  double passes = 0;
  while (passes - fails > 1e-3) {
    const double middle = (passes + fails) / 2;
    (threshold.at(std::pow(10.0, middle)) < score ? passes : fails) = middle;
  }
  // Rounded up to two digits, so that the level still passes once it has been printed.
  const double unit = std::pow(10.0, std::floor(passes) - 1);
  return std::min(1.0, std::ceil(std::pow(10.0, passes) / unit) * unit);
}

}  // namespace photonsync

#include "receive/acquire/score/threshold.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "base/require.hpp"
#include "receive/acquire/score/tail.hpp"
#include "receive/acquire/score/window_score.hpp"
#include "receive/input/input.hpp"

namespace photonsync {
namespace {

constexpr double least_level = 1e-100;
constexpr double most_rate_tolerance = 0.05;
// The work for each symbol grows with this.
constexpr double most_tolerance_by_length_squared = 1e6;
// A score must pass by this share, to be clear of rounding.
constexpr double rounding = 1e-5;

class Thresholds {
 public:
  explicit Thresholds(const model::Slots& preamble, double rate_tolerance = 0,
                      double lags = lags_per_symbol)
      : lags_(lags),
        length_(preamble.length()),
        ones_(preamble.ones()),
        loss_per_symbol_(std::min(2.0 * preamble.edges() / length_, 2.0)),
        stretch_range_(rate_tolerance / (1 - rate_tolerance)),
        log_factorial_(length_ + 1U) {
    require(rate_tolerance >= 0 && rate_tolerance <= most_rate_tolerance, "rate_tolerance",
            rate_tolerance, "from 0 to 0.05");
    require(rate_tolerance * length_ * length_ <= most_tolerance_by_length_squared,
            "rate_tolerance", rate_tolerance,
            "at most 1e6 over the square of the preamble's length, or the search would be too "
            "slow; give a closer symbol rate");
    for (int k = 2; k <= length_; ++k) log_factorial_[k] = log_factorial_[k - 1] + std::log(k);
    if (ones_ == length_) return;
    for (int scale = 2; scale <= length_; scale *= 2) {
      slow_.push_back({slow_light_gain(preamble, scale), 1.0 * length_ / scale + 1});
    }
  }

  ScoreRule at(double false_alarm) const {
    require(false_alarm >= least_level && false_alarm <= 1, "false_alarm", false_alarm,
            "a chance from 1e-100 to 1");
    ScoreRule rule;
    rule.false_alarm = false_alarm;
    // Steps of 1 / (4 length) leave the ends of a frame at most 1/16 of a symbol out of line.
    rule.stretch_steps = static_cast<int>(std::lround(stretch_range_ * 4 * length_));
    // However small a range is, the frames' rates within it are to be measured.
    if (stretch_range_ > 0) rule.stretch_steps = std::max(rule.stretch_steps, 1);
    rule.stretch_step = rule.stretch_steps > 0 ? stretch_range_ / rule.stretch_steps : 0;
    if (ones_ == length_) {  // steady light looks the same
      rule.threshold = rule.clear = rule.nominate = std::sqrt(length_);
      return rule;
    }
    // The level is shared equally among all the lags and rates that are tried in a symbol.
    const double log_level = std::log(false_alarm / (2 * rule.stretch_steps + 1));
    const double log_chance = log_level - std::log(lags_);
    const double deviate = widened(normal_deviate(log_chance));
    if (deviate * (1 + rounding) >= normal_deviate(-log_choose(length_, ones_))) {
      // Not even the perfect order is that rare. The scanner's own lags may still reach the level.
      rule.threshold = rule.clear = rule.nominate =
          worst_light_score(log_level - std::log(cells_per_symbol));
      return rule;
    }
    rule.threshold = score_of_deviate(deviate, length_);
    rule.clear = std::max(worst_light_score(log_chance), rule.threshold * (1 + rounding));

    // The lowest score of a passing frame that is misaligned by `error` symbols on average. In
    // sparse light its correlation can be a tenth under its score. The loss has a standard
    // deviation of about sqrt(loss / 2).
    const auto least_at = [&](double error, double deviations) {
      const double loss = loss_per_symbol_ * error;
      const double mean = score_of_deviate(normal_deviate(log_chance), length_) * (1 - loss);
      return std::max(0.9 * mean - deviations * std::sqrt(loss / 2), 0.3);
    };
    // The scanner's lags are a cell apart, and its rates add a third to the error.
    rule.nominate = least_at(rule.stretch_steps > 0 ? 1.0 / 6 : 1.0 / 8, 1.7);
    rule.refine = least_at(rule.stretch_steps > 0 ? 1.0 / 8 : 1.0 / 16, 1);
    return rule;
  }

  /// The least level at which `score` passes, rounded up to two digits so that it still passes
  /// once it has been printed.
  double least_false_alarm(double score) const {
    const auto passes = [&](double level) { return at(level).threshold < score; };
    if (!passes(1)) return std::numeric_limits<double>::infinity();
    if (passes(least_level)) return least_level;
    double low = std::log10(least_level);
    double high = 0;
    while (high - low > 1e-3) {
      const double middle = (high + low) / 2;
      (passes(std::pow(10.0, middle)) ? high : low) = middle;
    }
    const double unit = std::pow(10.0, std::floor(high) - 1);
    return std::min(1.0, std::ceil(std::pow(10.0, high) / unit) * unit);
  }

 private:
  struct Scale {
    double gain;
    double stretches;
  };

  // The variance of the score under light that is constant over `scale` symbols at a time.
  static double slow_light_gain(const model::Slots& preamble, int scale) {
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

  // Light that is correlated over several symbols multiplies the score's variance by `gain`. The
  // excess is limited by the number of such stretches in the preamble.
  double widened(double score) const {
    const double square = score * score;
    double excess = 0;
    for (const Scale& scale : slow_) {
      excess = std::max(excess, (scale.gain - 1) * std::min(square, scale.stretches));
    }
    return std::sqrt(square + excess) * (1 + rounding);
  }

  // The correlation's permutation tail is heaviest for light of two levels, where it is
  // hypergeometric. This covers the worst share of bright symbols.
  double worst_light_score(double log_chance) const {
    double score = 0;
    // The worst case changes slowly with the number of bright symbols, except near the ends.
    for (int few = 1; 2 * few <= length_; few += 1 + few / 128) {
      score = std::max({score, too_likely(few, log_chance), too_likely(length_ - few, log_chance)});
    }
    return widened(score);
  }

  double log_choose(int from, int chosen) const {
    return log_factorial_[from] - log_factorial_[chosen] - log_factorial_[from - chosen];
  }

  // The highest score that `bright` random symbols reach with a chance over e^`log_chance`.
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

  double lags_;  // the distinct lags in a symbol
  int length_;
  int ones_;
  double loss_per_symbol_;  // the share of the correlation lost to a symbol of timing error
  double stretch_range_;
  std::vector<double> log_factorial_;
  std::vector<Scale> slow_;
};

// Noise keeps even very bright light a little under the greatest score.
double brightest_score(const model::Slots& preamble) {
  return std::sqrt(preamble.length() - 1) * (1 - 1e-3);
}

Thresholds thresholds_for(const model::Slots& preamble, const DetectorSettings& settings,
                          const Link& link) {
  // Where a symbol is a few whole chips, a slot begins on a chip, and so there are no more lags.
  const double chips = settings.chips * link.period();
  const bool on_chips =
      settings.ticks == 0 && settings.rate_tolerance == 0 && chips == std::round(chips);
  const double lags =
      on_chips ? std::clamp<double>(chips, cells_per_symbol, lags_per_symbol) : lags_per_symbol;
  return Thresholds(preamble, settings.rate_tolerance, lags);
}

}  // namespace

ScoreRule score_rule(const model::Slots& preamble, const DetectorSettings& settings,
                     const Link& link) {
  return thresholds_for(preamble, settings, link).at(settings.false_alarm);
}

bool reachable(const model::Slots& preamble, const ScoreRule& rule) {
  return rule.threshold < brightest_score(preamble);
}

void refuse_false_alarm(const model::Slots& preamble, const DetectorSettings& settings,
                        const Link& link) {
  const double false_alarm = settings.false_alarm;
  const Thresholds thresholds = thresholds_for(preamble, settings, link);
  const double level = thresholds.least_false_alarm(brightest_score(preamble));
  std::ostringstream message;
  message << "false_alarm is " << false_alarm << ", but this preamble of " << preamble.length()
          << " symbols is too short or too plain to be told from other light that surely. ";
  if (std::isfinite(level)) {
    message << "The lowest level that it can reach, in bright light, is " << level
            << "; raise false_alarm to that or more, use a longer preamble, or give the period "
               "(--period) if frames repeat";
  } else {
    message << "It can reach no level; use a longer preamble with both on and off symbols";
  }
  throw std::invalid_argument(message.str());
}

double score_threshold(const Preamble& preamble, double false_alarm) {
  // The score of pulses is the root of twice the nats; see receive/pulses/pulse_examiner.hpp.
  if (!preamble.modulation().is_on_off()) return std::sqrt(-2 * std::log(false_alarm));
  return Thresholds(model::slots_of(preamble)).at(false_alarm).threshold;
}

double least_false_alarm(const Preamble& preamble, double score) {
  if (!preamble.modulation().is_on_off()) return std::exp(-score * score / 2);
  return Thresholds(model::slots_of(preamble)).least_false_alarm(score);
}

}  // namespace photonsync

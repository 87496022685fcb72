#include <algorithm>
#include <cmath>
#include <limits>

#include "base/require.hpp"
#include "photonsync/correlate.hpp"
#include "theory/figures.hpp"
#include "theory/rivals.hpp"
#include "theory/tilted_channel.hpp"

namespace photonsync {
namespace theory {
namespace {

constexpr int bands = 8;              // equal ranges of the offset, each with its own mixture
constexpr double plain_share = 0.05;  // untilted trials, which cap every weight at 1 / this
constexpr double largest_sampling_tilt = 8;

// A tilt towards one rival, in one band.
struct Component {
  int band;
  std::int64_t lag;
  double log_share;
};

// The proposal: a mixture of tilts, each as likely as its rival is to win.
class Mixture {
 public:
  Mixture(Rivals& rivals, int chips, const std::function<void()>& tick) {
    const auto halves = half_chips(chips, rivals.window());
    for (int band = 0; band < bands; ++band) {
      add_band(rivals, band, halves[band < bands / 2 ? 0 : 1], tick);
    }
    for (const Component& each : components_) log_scale_ = std::max(log_scale_, each.log_share);
    const auto negligible = [&](const Component& each) { return each.log_share < log_scale_ - 12; };
    components_.erase(std::remove_if(components_.begin(), components_.end(), negligible),
                      components_.end());
    double total = 0;
    for (const Component& each : components_) {
      total += std::exp(each.log_share - log_scale_);
      running_.push_back(total);
    }
    for (Component& each : components_) {
      each.log_share -= log_scale_ + std::log(total / (1 - plain_share));
    }
  }

  const std::vector<Component>& components() const { return components_; }
  /// The logarithm of the likeliest rival's chance: the order of magnitude of the answer.
  double log_scale() const { return log_scale_; }

  const Component& draw(Random& random) const {
    const double at = random.uniform() * running_.back();
    const auto index =
        std::upper_bound(running_.begin(), running_.end() - 1, at) - running_.begin();
    return components_[static_cast<std::size_t>(index)];
  }

  static double offset(int band, double within) { return (band + within) / bands - 0.5; }

 private:
  void add_band(Rivals& rivals, int band, const HalfChip& half, const std::function<void()>& tick) {
    for (const auto& side : rivals.landmarks(half, 4)) {
      const std::size_t first = components_.size();
      for (const std::int64_t lag : side) components_.push_back({band, lag, lowest});
      for (const double end : {0.0, 1.0}) {
        for (std::size_t index = first; index < components_.size(); ++index) {
          tick();
          Component& each = components_[index];
          const Cumulants saddle = rivals.contrast(each.lag, offset(band, end)).saddle();
          each.log_share = std::max(each.log_share, saddle.log_tail_estimate());
        }
      }
    }
  }

  static constexpr double lowest = std::numeric_limits<double>::lowest();
  std::vector<Component> components_;
  std::vector<double> running_;
  double log_scale_ = lowest;
};

Cumulants tilt_towards(Rivals& rivals, std::int64_t lag, double offset) {
  const Contrast contrast = rivals.contrast(lag, offset);
  const Cumulants saddle = contrast.saddle();
  return saddle.tilt > largest_sampling_tilt ? contrast.cumulants(largest_sampling_tilt) : saddle;
}

class Sampler {
 public:
  Sampler(const Preamble& preamble, const Link& link, Ties ties, Rivals& rivals,
          const Mixture& mixture, const std::function<void()>& tick)
      : chips_(link.chips),
        ties_(ties),
        rivals_(rivals),
        mixture_(mixture),
        tick_(tick),
        channel_(preamble, link, rivals.window()),
        correlator_(preamble, link.chips),
        correlation_(static_cast<std::size_t>(2 * rivals.window() + 1)) {}

  /// The trial's weight if it slipped, in units of exp(log_scale).
  std::optional<double> trial(Random random) {
    const bool plain = random.uniform() < plain_share;
    const Component chosen =
        plain ? Component{static_cast<int>(random.below(bands)), 0, 0} : mixture_.draw(random);
    const double offset = Mixture::offset(chosen.band, random.uniform());
    const double tilt = plain ? 0 : tilt_towards(rivals_, chosen.lag, offset).tilt;
    const auto& counts = channel_.draw(random, offset, chosen.lag, rivals_.peak(), tilt);
    correlator_.correlate(counts.data(), counts.size(), correlation_.data(),
                          [&](std::uint64_t, std::uint64_t) { tick_(); });
    if (2 * std::abs(estimate() - offset) < chips_) return std::nullopt;

    const double scale = mixture_.log_scale();
    double density = plain_share * std::exp(scale);
    for (const Component& each : mixture_.components()) {
      if (each.band != chosen.band) continue;
      tick_();
      const Cumulants at = tilt_towards(rivals_, each.lag, offset);
      const auto gain = static_cast<double>(correlation(each.lag) - correlation(rivals_.peak()));
      density += bands * std::exp(scale + each.log_share + at.tilt * gain - at.value);
    }
    return 1 / density;
  }

 private:
  std::int64_t correlation(std::int64_t lag) const {
    return correlation_[static_cast<std::size_t>(lag + rivals_.window())];
  }

  double estimate() const {
    const std::int64_t window = rivals_.window();
    auto peak = Peak<std::int64_t, std::int64_t>::at(-window, correlation(-window));
    for (std::int64_t lag = 1 - window; lag <= window; ++lag) {
      peak.offer(lag, correlation(lag), chips_);
    }
    return static_cast<double>(peak.half_chips(ties_)) / 2;
  }

  int chips_;
  Ties ties_;
  Rivals& rivals_;
  const Mixture& mixture_;
  const std::function<void()>& tick_;
  TiltedChannel channel_;
  Correlator correlator_;
  std::vector<std::int64_t> correlation_;
};

}  // namespace
}  // namespace theory

SlipEstimate theory::sample_poisson_slips(const Preamble& preamble, const Link& link,
                                          std::uint64_t trials, std::uint64_t seed,
                                          const AnalysisOptions& options,
                                          const Progress& progress) {
  Rivals rivals(preamble, link, options, progress);
  const std::int64_t chips = 2 * rivals.window() + std::int64_t{preamble.length()} * link.chips;
  require(chips <= 30'000'000, "the number of chips in a slip trial", chips,
          "at most 30,000,000; use fewer chips or a narrower window");
  std::uint64_t done = 0;
  const std::function<void()> tick = [&] { report(progress, done, trials); };
  const Mixture mixture(rivals, link.chips, tick);
  if (mixture.log_scale() < -700) return {};  // no rival, or a chance that a double cannot hold

  Sampler sampler(preamble, link, options.ties, rivals, mixture, tick);
  double sum = 0;
  double sum_of_squares = 0;
  std::uint64_t slips = 0;
  for (; done < trials; ++done) {
    tick();
    if (const std::optional<double> weight = sampler.trial(Random(seed, done))) {
      sum += *weight;
      sum_of_squares += *weight * *weight;
      ++slips;
    }
  }
  const auto count = static_cast<double>(trials);
  const double mean = sum / count;
  const double variance = std::max(0.0, sum_of_squares - sum * mean) / (count - 1);
  const double scale = std::exp(mixture.log_scale());
  return {scale * mean, scale * std::sqrt(variance / count), slips};
}

}  // namespace photonsync

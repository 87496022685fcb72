#include "theory/miss/tilted_frames.hpp"

#include <algorithm>
#include <cmath>

#include "channel/transmitter.hpp"
#include "model/fading.hpp"

namespace photonsync::theory::miss {
namespace {

enum Part : std::uint8_t { fade, phase, photons };

// The mean of ln(gain) is lowered by whole standard deviations, up to one less than this.
constexpr std::size_t fade_depths = 6;
// Only coarse chips make one phase within a chip worse than another.
constexpr int coarse_chips = 8;
constexpr std::size_t phase_bins = 8;
// The chance that a payload bit is the one that a hazard would have there.
constexpr double imitation = 0.85;

// Half the preamble keeps frames clear of each other's side peaks, and the receiver looks at a few
// dozen symbols on each side for idle.
int margin_of(const Preamble& preamble) { return std::clamp(preamble.length() / 2, 40, 128); }

double contrast(const SlotLight& light, const model::Levels& levels, double gain) {
  const double distance =
      std::sqrt(light.recorded(levels.on, gain)) - std::sqrt(light.recorded(levels.off, gain));
  return distance * distance / 2;
}

Mixture even(std::size_t parts) { return Mixture(std::vector<double>(parts, 1.0)); }

Mixture mixture_of(const std::vector<Hazard>& hazards) {
  std::vector<double> shares;
  shares.reserve(hazards.size());
  for (const Hazard& hazard : hazards) shares.push_back(hazard.share);
  return Mixture(shares);
}

// The log-odds that a symbol is on, as a broken line in the photons that arrive: 0 at `even`, and
// with one slope on each side. Without dead time it is straight, and exact.
struct Odds {
  double even = 0;
  std::array<double, 2> slope{};
};

Odds odds_of(const SlotLight& light, const model::Levels& levels, double gain) {
  const double on = light.recorded(levels.on, gain);
  const double off = std::max(light.recorded(levels.off, gain), 1e-6 * on);
  if (!(on > off * (1 + 1e-6))) return {};
  const double slope = std::log(on / off);
  const double even = (on - off) / slope;
  model::Levels bracket = levels;
  for (int step = 0; step < 16; ++step) {
    const double middle = (bracket.on + bracket.off) / 2;
    (light.recorded(middle, gain) > even ? bracket.on : bracket.off) = middle;
  }
  Odds odds;
  odds.even = light.arriving((bracket.on + bracket.off) / 2, gain);
  odds.slope = {slope * (even - off) / (odds.even - light.arriving(levels.off, gain)),
                slope * (on - even) / (light.arriving(levels.on, gain) - odds.even)};
  return odds;
}

}  // namespace

TiltedFrames::TiltedFrames(const Preamble& preamble, const Link& link)
    : preamble_(preamble),
      link_(link),
      margin_(margin_of(preamble)),
      light_(link, symbols()),
      levels_(light_.levels(preamble)),
      // Under fading, misses happen some three standard deviations down.
      hazards_(
          hazards_of(preamble, contrast(light_, levels_, model::fading_gain(link, -3)), margin_)),
      mixtures_{even(link.fading > 0 ? fade_depths : 1),
                even(link.chips <= coarse_chips ? phase_bins : 1), mixture_of(hazards_)},
      tilts_(hazards_.size()),
      bits_(light_.slots().size()),
      factors_(bits_.size()) {}

// Let x be the odds against a symbol's own bit, given its photons. The light that lies a share t of
// the way to the opposite bit has the density x^t times the true one, which is Poisson at another
// rate. Towards a random bit it is (1 + x)^t. In its place stands 1 + t x^((1 + t) / 2), which has
// the same slope and curvature at x = 1 and is a mixture of two Poisson laws.
void TiltedFrames::aim(double gain) {
  if (gain == aimed_gain_) return;
  aimed_gain_ = gain;
  const Odds odds = odds_of(light_, levels_, gain);
  for (std::size_t bit = 0; bit < 2; ++bit) {
    const double slope = bit == 1 ? -odds.slope[1] : odds.slope[0];
    const double mean = light_.arriving(bit == 1 ? levels_.on : levels_.off, gain);
    for (std::size_t hazard = 0; hazard < hazards_.size(); ++hazard) {
      const double strength = hazards_[hazard].strength;
      tilts_[hazard].opposed[bit] = {1, strength * slope, std::exp(strength * slope)};
      const double step = slope * (1 + strength) / 2;
      const double mass = strength * std::exp(mean * std::expm1(step) - step * odds.even);
      tilts_[hazard].doubted[bit] = {std::min(1 - 1 / (1 + mass), 0.5), step, std::exp(step)};
    }
  }
}

void TiltedFrames::lay_out(std::size_t hazard, Random& random) {
  RandomBits payload;
  for (std::uint8_t& bit : bits_) bit = payload.next(random) ? 1 : 0;
  std::copy(preamble_.bits().begin(), preamble_.bits().end(), &bits_[slot_of(0)]);
  for (const auto& [symbol, on] : hazards_[hazard].imitated) {
    bits_[slot_of(symbol)] = (random.uniform() < imitation) == on ? 1 : 0;
  }
  std::fill(factors_.begin(), factors_.end(), 1.0);
  const auto apply = [&](const std::vector<int>& symbols, const std::array<Tilt, 2>& tilts) {
    for (const int symbol : symbols) {
      const Tilt& tilt = tilts[bits_[slot_of(symbol)]];
      if (random.uniform() < tilt.chance) factors_[slot_of(symbol)] = tilt.factor;
    }
  };
  apply(hazards_[hazard].doubted, tilts_[hazard].doubted);
  apply(hazards_[hazard].opposed, tilts_[hazard].opposed);
}

double TiltedFrames::log_ratio(std::size_t hazard) const {
  const auto log_odds = [&](std::size_t slot, const Tilt& tilt) {
    const SlotLight::Slot& seen = light_.slots()[slot];
    return seen.photons * tilt.log_factor - seen.mean * (tilt.factor - 1);
  };
  double sum = 0;
  double product = 1;  // of the terms not yet in the sum, which saves most logarithms
  for (const int symbol : hazards_[hazard].doubted) {
    const Tilt& tilt = tilts_[hazard].doubted[bits_[slot_of(symbol)]];
    if (tilt.chance == 0) continue;
    const double exponent = log_odds(slot_of(symbol), tilt);
    if (exponent > 200) {
      sum += std::log(tilt.chance) + exponent;
    } else {
      product *= 1 - tilt.chance + tilt.chance * std::exp(exponent);
    }
    if (product > 1e100 || product < 1e-100) sum += std::log(std::exchange(product, 1));
  }
  for (const int symbol : hazards_[hazard].opposed) {
    sum += log_odds(slot_of(symbol), tilts_[hazard].opposed[bits_[slot_of(symbol)]]);
  }
  for (const auto& [symbol, on] : hazards_[hazard].imitated) {
    product *= 2 * ((bits_[slot_of(symbol)] == 1) == on ? imitation : 1 - imitation);
  }
  return sum + std::log(product);
}

TiltedFrames::Trial TiltedFrames::draw(Random& random) {
  Trial trial;
  const double deviations = random.normal() - static_cast<double>(mixtures_[fade].draw(random));
  trial.evidence[fade] = mixtures_[fade].weigh([&](std::size_t part) {
    const auto depth = static_cast<double>(part);
    return -depth * (deviations + depth / 2);
  });
  const double gain = model::fading_gain(link_, deviations);

  const std::size_t bin = mixtures_[phase].draw(random);
  const auto bins = static_cast<double>(mixtures_[phase].size());
  trial.evidence[phase] = mixtures_[phase].weigh(
      [&](std::size_t part) { return part == bin ? std::log(bins) : -HUGE_VAL; });
  const auto chip = static_cast<double>(random.below(static_cast<std::uint64_t>(light_.chips())));
  const double offset =
      (chip + (static_cast<double>(bin) + random.uniform()) / bins) / light_.chips();
  trial.start = (offset + margin_) * link_.period() - light_.delay();

  aim(gain);
  lay_out(mixtures_[photons].draw(random), random);
  light_.draw(bits_, factors_, gain, offset, random);
  trial.evidence[photons] =
      mixtures_[photons].weigh([&](std::size_t hazard) { return log_ratio(hazard); });
  return trial;
}

void TiltedFrames::learn(const Trial& trial) {
  for (const Part part : {fade, phase, photons}) {
    mixtures_[part].learn(trial.evidence[part], trial.weight());
  }
}

void TiltedFrames::adapt() {
  for (Mixture& mixture : mixtures_) mixture.adapt();
}

}  // namespace photonsync::theory::miss

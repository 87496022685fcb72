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
// Idle's readings with an opposite bit already cover most of those with a random bit there, so its
// random bits are tilted this much less often.
constexpr double idle_random_share = 1.0 / 3;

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
      paths_(preamble),
      fits_(preamble.slots().size()),
      mixtures_{even(link.fading > 0 ? fade_depths : 1),
                even(link.chips <= coarse_chips ? phase_bins : 1), mixture_of(hazards_)},
      tilts_(hazards_.size()),
      bits_(light_.slots().size()),
      factors_(bits_.size()) {}

// Let x be the odds against a symbol's own bit, given its photons. The light that lies a share t of
// the way to the opposite bit has the density x^t times the true one, which is Poisson at another
// rate. Towards a random bit it is (1 + x)^t. In its place stands 1 + t x^((1 + t) / 2), which has
// the same slope and curvature at x = 1 and is a mixture of two Poisson laws.
void TiltedFrames::set_tilts(double gain) {
  if (gain == tilted_gain_) return;
  tilted_gain_ = gain;
  const Odds odds = odds_of(light_, levels_, gain);
  for (std::size_t bit = 0; bit < 2; ++bit) {
    const double slope = bit == 1 ? -odds.slope[1] : odds.slope[0];
    const double mean = light_.arriving(bit == 1 ? levels_.on : levels_.off, gain);
    for (std::size_t hazard = 0; hazard < hazards_.size(); ++hazard) {
      const double strength = hazards_[hazard].strength;
      // The mean of x^power is at most 1, but for the roughness of the odds.
      const auto towards = [&](double power) {
        const double step = power * slope;
        return Tilt{1, step, std::exp(step),
                    std::min(mean * std::expm1(step) - step * odds.even, 0.0)};
      };
      tilts_[hazard].opposed[bit] = towards(strength);
      Tilt& randomized = tilts_[hazard].randomized[bit] = towards((1 + strength) / 2);
      randomized.log_mass += std::log(strength * (hazards_[hazard].idle ? idle_random_share : 1));
      randomized.chance = 1 / (1 + std::exp(-randomized.log_mass));
    }
  }
  for (std::size_t hazard = 0; hazard < hazards_.size(); ++hazard) {
    if (!hazards_[hazard].idle) continue;
    tilts_[hazard].log_paths = paths_.log_total(fits(hazard, false), hazards_[hazard].strength);
  }
}

const std::vector<IdlePaths::Fit>& TiltedFrames::fits(std::size_t hazard, bool seen) {
  const Tilts& tilts = tilts_[hazard];
  const auto fit = [&](std::size_t slot, std::uint8_t bit) {
    const auto power = [&](const Tilt& tilt) {
      // A trial that reaches this cap has a negligible weight anyway.
      return std::exp(std::min(tilt.log_mass + (seen ? log_odds(slot, tilt) : 0), 200.0));
    };
    return IdlePaths::Fit{power(tilts.opposed[bit]), 1 + power(tilts.randomized[bit])};
  };
  const std::array<IdlePaths::Fit, 2> average{fit(0, 0), fit(0, 1)};
  for (std::size_t symbol = 0; symbol < fits_.size(); ++symbol) {
    const std::uint8_t bit = preamble_.slots()[symbol];
    fits_[symbol] = seen ? fit(slot_of(static_cast<int>(symbol)), bit) : average[bit];
  }
  return fits_;
}

void TiltedFrames::lay_out(std::size_t hazard, Random& random) {
  if (hazards_[hazard].idle) paths_.draw(fits(hazard, false), hazards_[hazard], random);
  RandomBits payload;
  for (std::uint8_t& bit : bits_) bit = payload.next(random) ? 1 : 0;
  std::copy(preamble_.slots().begin(), preamble_.slots().end(), &bits_[slot_of(0)]);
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
  apply(hazards_[hazard].randomized, tilts_[hazard].randomized);
  apply(hazards_[hazard].opposed, tilts_[hazard].opposed);
}

double TiltedFrames::log_odds(std::size_t slot, const Tilt& tilt) const {
  const SlotLight::Slot& seen = light_.slots()[slot];
  return seen.photons * tilt.log_factor - seen.mean * (tilt.factor - 1);
}

double TiltedFrames::log_ratio(std::size_t hazard) {
  if (hazards_[hazard].idle) {
    return paths_.log_total(fits(hazard, true), hazards_[hazard].strength) -
           tilts_[hazard].log_paths;
  }
  double sum = 0;
  double product = 1;  // of the terms not yet in the sum, which saves most logarithms
  for (const int symbol : hazards_[hazard].randomized) {
    const Tilt& tilt = tilts_[hazard].randomized[bits_[slot_of(symbol)]];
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

  set_tilts(gain);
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

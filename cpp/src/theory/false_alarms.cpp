#include "theory/false_alarms.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "model/pulse.hpp"
#include "model/rates.hpp"

namespace photonsync::theory {
namespace {

using model::Levels;

// exp(-x) I0(x), with I0 the modified Bessel function: by its power series, or its asymptotic one.
double scaled_bessel_i0(double x) {
  const bool large = x > 20;
  double sum = 1;
  double term = 1;
  for (int k = 1; term > 1e-16 * sum && k < 40; ++k) {
    term *= large ? (2 * k - 1) * (2 * k - 1) / (8 * k * x) : x * x / (4 * k * k);
    sum += term;
  }
  return sum * (large ? normal_density(0) / std::sqrt(x) : std::exp(-x));
}

// Payload symbols that send nearly the same shares of their light under the preamble's on and off
// symbols. They are worked out once.
struct SymbolGroup {
  Levels share;
  double count = 0;
};

std::vector<SymbolGroup> symbol_groups(const Preamble& preamble, const SlotShares& slots, int phase,
                                       int phases) {
  std::vector<Levels> symbols(preamble.slots().size() + slots.shares.size());
  std::size_t slot = 0;
  for (auto at = static_cast<std::size_t>(phase); at < slots.shares.size();
       at += static_cast<std::size_t>(phases)) {
    Levels* symbol = &symbols[slot++];
    for (const std::uint8_t bit : preamble.slots()) {
      (bit != 0 ? symbol->on : symbol->off) += slots.shares[at];
      ++symbol;
    }
  }
  symbols.resize(preamble.slots().size() + slot - 1);
  constexpr double precision = 256;
  std::map<std::pair<double, double>, SymbolGroup> by_share;
  for (const auto [on, off] : symbols) {
    SymbolGroup& group = by_share[{std::round(on * precision), std::round(off * precision)}];
    group = {{group.share.on + on, group.share.off + off}, group.count + 1};
  }
  std::vector<SymbolGroup> groups;
  groups.reserve(by_share.size());
  for (const auto& [key, sum] : by_share) {
    groups.push_back({{sum.share.on / sum.count, sum.share.off / sum.count}, sum.count});
  }
  return groups;
}

// What payload adds to K: each symbol is on, and adds `keyed` counts, with chance 1/2.
double payload_cumulant(const std::vector<SymbolGroup>& groups, double keyed, Levels per_count) {
  double sum = 0;
  for (const auto& [share, count] : groups) {
    const double lit = keyed * (share.on * per_count.on + share.off * per_count.off);
    sum += count * (std::max(lit, 0.0) + std::log1p(std::expm1(-std::abs(lit)) / 2));
  }
  return sum;
}

}  // namespace

SlotShares::SlotShares(Link link, int phases) {
  const model::Reach reach = model::reach_of(link, {5, 12});  // all but 1e-5 of the light
  symbols_before = static_cast<int>(std::ceil(reach.jitter)) + 1;
  const int symbols_after = static_cast<int>(std::ceil(reach.late())) + 1;
  link.clock_ppm = 0;
  const model::Pulse pulse(link);
  for (int step = -symbols_before * phases; step <= symbols_after * phases; ++step) {
    const double time = static_cast<double>(step) / phases;
    shares.push_back(std::max(pulse.before(time + 1) - pulse.before(time), 0.0));
  }
}

FalseAlarms::FalseAlarms(const Preamble& preamble, const Link& link, Surround surround,
                         std::vector<model::Fade> fades, const Progress& progress)
    : fades_(std::move(fades)) {
  const bool payload = surround == Surround::payload;
  // Smear and fading make a phase cost more, and K change less between phases.
  phases_ = payload ? std::min(link.chips, link.fading > 0 || link.smeared() ? 16 : 128) : 1;
  const double lags = std::ceil(static_cast<double>(link.chips) / phases_);
  const SlotShares slots(link, phases_);
  std::vector<std::vector<SymbolGroup>> groups(static_cast<std::size_t>(phases_));
  for (int phase = 0; payload && phase < phases_; ++phase) {
    report(progress, 0, 0);
    groups[static_cast<std::size_t>(phase)] = symbol_groups(preamble, slots, phase, phases_);
  }

  std::vector<Levels> rates;
  double brightest = 0;
  for (const model::Fade& fade : fades_) {
    rates.push_back(model::recorded_levels(link, fade.gain));
    brightest = std::max({brightest, rates.back().on, rates.back().off});
  }
  // From a tilt too small to matter up to where K has its pole, from chains of afterpulses.
  const double after = link.afterpulse;
  const double highest = after > 0 ? std::min(100.0, -0.999 * std::log(after)) : 100;
  const double lowest =
      std::min(0.01 / (std::sqrt(preamble.length()) * (1 + brightest)), highest / 100);
  const Levels symbols{1.0 * preamble.ones(), 1.0 * (preamble.length() - preamble.ones())};
  // C rises by at most 2, when a photon passes every other edge.
  const double rising_edges = preamble.edges() / 2.0 + 1;
  const auto per_count_at = [&](double growth) {
    return (growth - 1) * (1 - after) / (1 - after * growth);
  };
  exponents_.resize(rates.size() * groups.size());
  for (std::size_t i = 0; i < tilts_.size(); ++i) {
    report(progress, i, tilts_.size());
    tilts_[i] = lowest * std::pow(highest / lowest,
                                  static_cast<double>(i) / static_cast<double>(tilts_.size() - 1));
    const double growth = std::exp(tilts_[i]);
    // K of one count under an on symbol of the preamble, and under an off symbol.
    const Levels per_count{per_count_at(growth), per_count_at(1 / growth)};
    ByTilt* row = exponents_.data();
    for (const auto [on, off] : rates) {
      // The tilted law is no more peaked than that of the steady light alone, which sharpens the
      // bound: the tail is a sum over whole numbers.
      const double point = scaled_bessel_i0(off * (1 - after) * (1 - after) *
                                            (symbols.on * growth + symbols.off / growth));
      const double tail = std::min(1.0, point / -std::expm1(-tilts_[i]));
      double terms = lags * tail;
      if (after == 0) {
        const double rises = rising_edges * (payload ? std::max(off, on) : off);
        terms = std::min(terms, (tail + rises * point * (1 + growth)) / phases_);
      }
      const double steady =
          std::log(terms) + off * (symbols.on * per_count.on + symbols.off * per_count.off);
      // K is convex in the phase, so between two phases it is highest at one of them.
      double earlier = payload_cumulant(groups.back(), on - off, per_count);
      for (const std::vector<SymbolGroup>& at_phase : groups) {
        const double here = payload_cumulant(at_phase, on - off, per_count);
        (*row++)[i] = steady + std::max(here, earlier);
        earlier = here;
      }
    }
  }
}

double FalseAlarms::chance(std::int64_t threshold) const {
  double total = 0;
  const ByTilt* row = exponents_.data();
  for (const model::Fade& fade : fades_) {
    double sum = 0;
    for (int phase = 0; phase < phases_; ++phase, ++row) {
      double least = 0;
      for (std::size_t i = 0; i < tilts_.size(); ++i) {
        least = std::min(least, (*row)[i] - tilts_[i] * static_cast<double>(threshold));
      }
      sum += std::exp(least);
    }
    total += fade.share * std::min(sum, 1.0);
  }
  return std::min(total, 1.0);
}

}  // namespace photonsync::theory

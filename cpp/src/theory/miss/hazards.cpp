#include "theory/miss/hazards.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "receive/acquire/lookalikes.hpp"

namespace photonsync::theory::miss {
namespace {

// The shares of the first trials. That of the plain light also caps the weights, at its inverse.
constexpr double plain_share = 0.1;
constexpr double faint_share = 0.35;
constexpr double idle_share = 0.3;
constexpr double rival_share = 0.25;
constexpr std::size_t most_rivals = 10;
// About the lead at which the Examiner takes a frame for one with its bits inverted or reversed.
constexpr double miswired_lead_nats = 12;

// A frame that scores too low. The threshold is not known here, so use a range of tilts, about a
// standard deviation of the score apart.
void add_faint(int length, double contrast, std::vector<Hazard>& hazards) {
  constexpr int rungs = 8;
  const double spacing = 0.1 * std::sqrt(std::min(std::max(256.0, 60 / contrast) / length, 1.0));
  Hazard faint;
  faint.randomized.resize(static_cast<std::size_t>(length));
  std::iota(faint.randomized.begin(), faint.randomized.end(), 0);
  faint.share = faint_share / rungs;
  for (int rung = 1; rung <= rungs; ++rung) {
    faint.strength = spacing * rung;
    hazards.push_back(faint);
  }
}

void add_idle(int length, std::vector<Hazard>& hazards) {
  std::vector<double> strengths{0.55, 0.65, 0.78};
  // In a long preamble noise alone partly favours idle, so add weaker tilts.
  if (length > 256) strengths.insert(strengths.end(), {0.3, 0.43});
  Hazard idle;
  idle.idle = true;
  idle.share = idle_share / static_cast<double>(strengths.size());
  for (const double strength : strengths) {
    idle.strength = strength;
    hazards.push_back(idle);
  }
}

struct Rival {
  Hazard hazard;
  /// Minus the logarithm of the chance that it wins, by Chernoff's bound.
  double exponent = 0;
};

// `bits`, beginning `lag` symbols late, that have to fit the light better by `lead` nats.
Rival rival_of(const Preamble& preamble, const SlotOdds::Pattern& bits, int lag, double lead,
               double contrast) {
  Hazard hazard;
  const auto inside = [&](int symbol) { return symbol >= 0 && symbol < preamble.length(); };
  const auto on = [&](int symbol) { return bits[static_cast<std::size_t>(symbol)] != 0; };
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    if (!inside(symbol + lag)) hazard.imitated.push_back({symbol + lag, on(symbol)});
    if (!inside(symbol - lag)) {
      hazard.randomized.push_back(symbol);
    } else if (on(symbol - lag) != preamble.on(symbol)) {
      hazard.opposed.push_back(symbol);
    }
  }
  const double distance =
      static_cast<double>(hazard.opposed.size()) * contrast +
      static_cast<double>(hazard.imitated.size()) * std::min(contrast / 2, std::log(2.0));
  // The bound's exponent is about t lead + 4 t (1 - t) distance, at the best strength t.
  const double strength = lead < 4 * distance ? 0.5 + lead / (8 * distance) : 1;
  hazard.strength = strength;
  return {std::move(hazard), strength * (lead + 4 * (1 - strength) * distance)};
}

void add_rivals(const Preamble& preamble, double contrast, int margin,
                std::vector<Hazard>& hazards) {
  std::vector<Rival> rivals;
  const auto consider = [&](const Lookalike& lookalike, int lag, double lead) {
    if (std::abs(lag) > std::min(margin, preamble.length() - 1)) return;
    Rival rival = rival_of(preamble, lookalike.bits, lag, lead, contrast);
    const auto place = std::find_if(rivals.begin(), rivals.end(), [&](const Rival& other) {
      return rival.exponent < other.exponent;
    });
    rivals.insert(place, std::move(rival));
    if (rivals.size() > most_rivals) rivals.pop_back();
  };
  const Lookalikes lookalikes(model::slots_of(preamble));
  for (int lag = 1; lag <= margin; ++lag) {
    consider(lookalikes.shifted, lag, 0);
    consider(lookalikes.shifted, -lag, 0);
  }
  for (const Lookalike& miswired : lookalikes.miswired) {
    for (const std::int64_t lag : miswired.shifts) {
      consider(miswired, static_cast<int>(lag), miswired_lead_nats);
    }
  }
  // The bound is rough, so its differences count for only a quarter.
  double total = 0;
  for (Rival& rival : rivals) {
    rival.hazard.share = std::exp((rivals[0].exponent - rival.exponent) / 4);
    total += rival.hazard.share;
  }
  for (Rival& rival : rivals) {
    rival.hazard.share *= rival_share / total;
    if (rival.hazard.share > 1e-3) hazards.push_back(rival.hazard);
  }
}

}  // namespace

std::vector<Hazard> hazards_of(const Preamble& preamble, double contrast, int margin) {
  std::vector<Hazard> hazards(1);
  hazards[0].share = plain_share;
  add_faint(preamble.length(), contrast, hazards);
  add_idle(preamble.length(), hazards);
  add_rivals(preamble, contrast, margin, hazards);
  return hazards;
}

}  // namespace photonsync::theory::miss

#include "theory/miss/hazards.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace photonsync::theory::miss {
namespace {

// The shares of the first trials. That of the plain light also caps the weights, at its inverse.
constexpr double plain_share = 0.1;
constexpr double faint_share = 0.45;
constexpr double rival_share = 0.45;
constexpr std::size_t most_rivals = 10;

// A frame that scores too low. Where that begins is the receiver's business, so the tilts form a
// ladder, with rungs about a standard deviation of the score apart.
void add_faint(int length, std::vector<Hazard>& hazards) {
  constexpr int rungs = 8;
  Hazard faint;
  faint.doubted.resize(static_cast<std::size_t>(length));
  std::iota(faint.doubted.begin(), faint.doubted.end(), 0);
  faint.share = faint_share / rungs;
  for (int rung = 1; rung <= rungs; ++rung) {
    faint.strength = 0.1 * rung;
    hazards.push_back(faint);
  }
}

Hazard shifted(const Preamble& preamble, int lag) {
  Hazard rival;
  rival.strength = 0.5;
  const auto inside = [&](int symbol) { return symbol >= 0 && symbol < preamble.length(); };
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    if (!inside(symbol + lag)) rival.imitated.push_back({symbol + lag, preamble.on(symbol)});
    if (!inside(symbol - lag)) {
      rival.doubted.push_back(symbol);
    } else if (preamble.on(symbol - lag) != preamble.on(symbol)) {
      rival.opposed.push_back(symbol);
    }
  }
  return rival;
}

Hazard idle(const Preamble& preamble, int phase, double strength) {
  Hazard rival;
  rival.strength = strength;
  for (int symbol = 0; symbol < preamble.length(); ++symbol) {
    if (preamble.on(symbol) != (symbol % 2 == phase)) rival.opposed.push_back(symbol);
  }
  return rival;
}

// Minus the logarithm of the chance that the rival fits the light as well, by Chernoff's bound.
double remoteness(const Hazard& rival, double contrast) {
  return static_cast<double>(rival.opposed.size()) * contrast +
         static_cast<double>(rival.imitated.size()) * std::min(contrast / 2, std::log(2.0));
}

void add_rivals(const Preamble& preamble, double contrast, int margin,
                std::vector<Hazard>& hazards) {
  std::vector<Hazard> rivals;
  const auto consider = [&](Hazard rival) {
    const auto place = std::find_if(rivals.begin(), rivals.end(), [&](const Hazard& other) {
      return remoteness(rival, contrast) < remoteness(other, contrast);
    });
    rivals.insert(place, std::move(rival));
    if (rivals.size() > most_rivals) rivals.pop_back();
  };
  for (int lag = 1; lag <= std::min(margin, preamble.length() - 1); ++lag) {
    consider(shifted(preamble, lag));
    consider(shifted(preamble, -lag));
  }
  for (const int phase : {0, 1}) {
    for (const double strength : {0.35, 0.6}) consider(idle(preamble, phase, strength));
  }
  // The bound is rough, so its differences count for only a quarter.
  double total = 0;
  for (Hazard& rival : rivals) {
    rival.share = std::exp((remoteness(rivals[0], contrast) - remoteness(rival, contrast)) / 4);
    total += rival.share;
  }
  for (Hazard& rival : rivals) {
    rival.share *= rival_share / total;
    if (rival.share > 1e-3) hazards.push_back(rival);
  }
}

}  // namespace

std::vector<Hazard> hazards_of(const Preamble& preamble, double contrast, int margin) {
  std::vector<Hazard> hazards(1);
  hazards[0].share = plain_share;
  add_faint(preamble.length(), hazards);
  add_rivals(preamble, contrast, margin, hazards);
  return hazards;
}

}  // namespace photonsync::theory::miss

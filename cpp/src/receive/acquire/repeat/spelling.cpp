#include "receive/acquire/repeat/spelling.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "receive/acquire/ramped_odds.hpp"
#include "receive/input/input.hpp"

namespace photonsync::repeat {
namespace {

// In nats. A rival wins by this much against a true train with a chance under e^-6.
constexpr double decisive = 6;
// Enough to tell the user that the bits are the wrong way round.
constexpr double plainly_miswired = 20;
// Less than one plainly wrong symbol.
constexpr double least_doubt_allowed = 4;

// How much better a lookalike fits at its best shift, from the odds for each of the preamble's
// bits.
double lead_of(const Lookalike& rival, const Preamble& preamble, const std::vector<double>& odds) {
  const std::int64_t length = preamble.length();
  double best = -std::numeric_limits<double>::infinity();
  for (const std::int64_t shift : rival.shifts) {
    double lead = 0;
    for (std::int64_t symbol = 0; symbol < length; ++symbol) {
      const double own = odds[static_cast<std::size_t>(symbol)];
      if (symbol < shift || symbol >= length + shift) {  // there its bits could be anything
        lead += std::log((1 + std::exp(-own)) / 2);
      } else if ((rival.bits[static_cast<std::size_t>(symbol - shift)] != 0) !=
                 preamble.on(symbol)) {
        lead -= own;
      }
    }
    best = std::max(best, lead);
  }
  return best;
}

}  // namespace

Spelling read_fold(const std::vector<std::uint32_t>& fold, const Preamble& preamble,
                   const Lookalikes& lookalikes, double false_alarm) {
  const std::vector<std::uint8_t>& bits = preamble.bits();
  const double length = preamble.length();
  std::array<double, 2> photons{0.5, 0};  // half a photon keeps the odds finite
  for (std::size_t symbol = 0; symbol < fold.size(); ++symbol)
    photons[bits[symbol]] += fold[symbol];
  const double on = photons[1] / preamble.ones();
  const double off = photons[0] / (length - preamble.ones());
  if (!(on > off)) return {};

  // One rival is the preamble with about four of its bits changed. The limit on a symbol's odds
  // lets each changed bit give that rival 6 nats, so that one bad symbol is forgiven.
  const double changed = std::min(4 / length, 0.25);
  const RampedOdds odds_of(on, off, 6 - std::log(changed));
  std::vector<double> odds;
  double doubt = 0;  // minus the log of the chance that the bits are the preamble's
  double few_changed = 0;
  std::array<double, 2> over_idle{};
  for (std::size_t symbol = 0; symbol < fold.size(); ++symbol) {
    odds.push_back(odds_of(fold[symbol]) * preamble.weight(static_cast<std::int64_t>(symbol)));
    const double against = std::exp(-odds.back());
    doubt += std::log1p(against);
    few_changed += std::log1p(changed * (against - 1));
    over_idle[(symbol + bits[symbol]) % 2] += odds.back();
  }
  std::array<double, miswirings> leads{};
  for (std::size_t way = 0; way < miswirings; ++way) {
    leads[way] = lead_of(lookalikes.miswired[way], preamble, odds);
  }
  const auto likeliest = std::max_element(leads.begin(), leads.end());
  const double side_peak = lead_of(lookalikes.shifted, preamble, odds);
  const double idle = -std::min(over_idle[0], over_idle[1]);

  Spelling spelling;
  const double allowed = length * std::log(2) + std::log(false_alarm / cells_per_symbol);
  spelling.is_preamble = doubt < std::max(allowed, least_doubt_allowed) && idle < -decisive &&
                         std::max({few_changed, *likeliest, side_peak}) < decisive;
  // The miswired bits must explain nearly all the symbols that the preamble does not.
  if (*likeliest >
      std::max({plainly_miswired, side_peak + decisive, idle + decisive, 0.7 * doubt})) {
    spelling.miswiring = static_cast<Miswiring>(likeliest - leads.begin());
  }
  return spelling;
}

}  // namespace photonsync::repeat

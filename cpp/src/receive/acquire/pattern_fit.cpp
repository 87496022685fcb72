#include "receive/acquire/pattern_fit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <utility>

#include "receive/acquire/scintillation.hpp"

namespace photonsync {
namespace {

// Idle has to win by a margin, since a preamble that is nearly all 1010... ties with it. Clear
// symbols seldom let idle pass for the preamble, so the margin grows with the nats that each gives,
// until noise would have to undo `safe_lead_nats` in all to lose a frame.
constexpr double safe_lead_nats = 24;
double benefit_of_doubt(double nats_a_symbol, double clean_lead) {
  return std::clamp(25 * nats_a_symbol - 2.5, 1.0,
                    std::clamp(safe_lead_nats - clean_lead, 3.0, 8.0));
}
// The same for idle that never begins again, at a lag of its own.
constexpr double unbroken_idle_nats = 3;
// What idle pays to begin again in the other phase, as it may after any burst of data. Beginning
// again in the same phase costs more, or it would step over every noisy symbol of a true preamble.
// With these values the idle table of bench/detector_accuracy.py stays in single figures for
// searched preambles, and the faintest lose a few frames in 1,000 to it.
constexpr double idle_reversal_nats = 2;
constexpr double idle_restart_nats = 6;
// A longer preamble has more places at which noise can pay for that, so there it costs more.
double idle_surcharge_nats(int length) { return std::log(std::max(length / 128.0, 1.0)); }
// Where idle runs up to both ends of the window, every other lag is one more chance for noise to
// imitate the preamble, so there it is the preamble that has to win, by this much.
constexpr double idle_margin_nats = 11;
constexpr std::int64_t idle_neighbours = 32;

double nats(std::int32_t gain) { return static_cast<double>(gain) / SymbolOdds::per_nat; }

// Symbols that are taken to share one level.
struct SymbolGroup {
  std::int64_t photons = 0;
  std::int64_t symbols = 0;

  double mean() const { return static_cast<double>(photons) / static_cast<double>(symbols); }
  // At the rate that fits best, and less terms that do not depend on how symbols are grouped.
  double log_likelihood() const {
    return photons > 0 ? static_cast<double>(photons) * std::log(mean()) : 0;
  }
};

model::Levels levels_of(const SymbolGroup& on, const SymbolGroup& off) {
  if (on.symbols == 0 || off.symbols == 0) return {};
  // Half a photon keeps the odds finite when there is no background.
  return {on.mean(), off.mean() + 0.5 / static_cast<double>(off.symbols)};
}

std::pair<SymbolGroup, SymbolGroup> on_and_off(const KeyedCounts& window) {
  SymbolGroup on;
  std::int64_t all = 0;
  for (std::int64_t symbol = 0; symbol < window.size; ++symbol) {
    on.symbols += window.bits[symbol];
    on.photons += window.counts[symbol] & (0U - static_cast<std::uint32_t>(window.bits[symbol]));
    all += window.counts[symbol];
  }
  return {on, {all - on.photons, window.size - on.symbols}};
}

// How much better two levels explain the groups than one does.
double contrast_nats(const SymbolGroup& one, const SymbolGroup& other) {
  const SymbolGroup both{one.photons + other.photons, one.symbols + other.symbols};
  return one.log_likelihood() + other.log_likelihood() - both.log_likelihood();
}

// Unbroken 1010..., at the levels and in the phase that fit best.
struct IdleFit {
  Alignment at;
  SymbolGroup bright;
  SymbolGroup dim;
  bool odd_on = false;

  double nats() const { return contrast_nats(bright, dim); }
};

IdleFit fit_idle(const Alignment& at, const std::uint32_t* counts, std::int64_t size) {
  SymbolGroup even{0, size - size / 2};
  SymbolGroup odd{0, size / 2};
  for (std::int64_t symbol = 0; symbol < size; symbol += 2) even.photons += counts[symbol];
  for (std::int64_t symbol = 1; symbol < size; symbol += 2) odd.photons += counts[symbol];
  return odd.photons > even.photons ? IdleFit{at, odd, even, true} : IdleFit{at, even, odd, false};
}

}  // namespace

PatternFit::PatternFit(const Preamble& preamble)
    : lookalikes_(preamble),
      length_(preamble.length()),
      ones_(preamble.ones()),
      idle_surcharge_(idle_surcharge_nats(preamble.length())) {
  constexpr std::uint32_t bright = 100;
  for (const std::uint8_t bit : preamble.bits()) counts_.push_back(bright * bit);
  odds_.weigh(counts_, 0, model::Levels{bright, 1});
  clean_lead_ = nats(odds_.gain(lookalikes_.shifted.bits) - best_idle_gain(0, length_));
}

PatternFit::Recorded PatternFit::recorded(const RecentLight& light, const Alignment& at) const {
  const auto symbols_to = [&](std::int64_t cell) {
    const double far = 4.0 * static_cast<double>(length_);
    const double cells = static_cast<double>(cell - at.lag) - at.offset(length_);
    return std::clamp(cells / (cells_per_symbol * at.stretch), -far, far);
  };
  return {static_cast<std::int64_t>(std::ceil(symbols_to(light.extent.begin))),
          static_cast<std::int64_t>(std::floor(symbols_to(light.extent.end)))};
}

PatternFit::Verdict PatternFit::judge(const RecentLight& light, const Alignment& at) {
  const Recorded symbols = recorded(light, at);
  Verdict verdict;
  if (!weigh(light, at, symbols, verdict.levels)) return verdict;

  const std::int32_t own = odds_.gain(lookalikes_.shifted.bits);
  const std::int32_t idle =
      best_idle_gain(std::max<std::int64_t>(symbols.begin, 0), std::min(symbols.end, length_));
  verdict.margin =
      nats(own - idle) + benefit_of_doubt(nats(own) / static_cast<double>(length_), clean_lead_);
  for (const std::int64_t shift : lookalikes_.shifted.shifts) {
    const double lead = nats(odds_.gain(lookalikes_.shifted.bits, shift) - own);
    if (lead > verdict.shift_lead) {
      verdict.shift_lead = lead;
      verdict.shift = shift;
    }
  }
  for (std::size_t way = 0; way < miswirings; ++way) {
    const Lookalike& rival = lookalikes_.miswired[way];
    std::int32_t best = 0;
    for (const std::int64_t shift : rival.shifts)
      best = std::max(best, odds_.gain(rival.bits, shift));
    verdict.miswired_lead[way] = nats(best - std::max(own, idle));
  }
  if (verdict.margin >= 0 && lost_in_idle(light, at, symbols)) verdict.margin = -1;
  return verdict;
}

// Finds the window's levels, and the odds of its symbols and of those beside it.
bool PatternFit::weigh(const RecentLight& light, const Alignment& at, const Recorded& symbols,
                       model::Levels& levels) {
  const std::int64_t first = std::max<std::int64_t>(symbols.begin, 0);
  const std::int64_t last = std::min(symbols.end, length_);
  if (first >= last) return false;
  first_counted_ = std::max(symbols.begin, -lookalikes_.margin);
  light.count(at, first_counted_, std::min(symbols.end, length_ + lookalikes_.margin), counts_);

  const SymbolOdds::Bits& bits = lookalikes_.shifted.bits;
  const KeyedCounts window{counts_.data() + (first - first_counted_), bits.data() + first,
                           last - first};
  const auto [on, off] = on_and_off(window);
  levels = levels_of(on, off);
  if (!(levels.on > levels.off)) return false;
  odds_.weigh(counts_, first_counted_, levels);
  if (!scintillates(window, levels)) return true;

  // The path may fade the signal alone, or something may dim all the light.
  for (const bool background_too : {false, true}) {
    const auto before = static_cast<std::size_t>(first - first_counted_);
    local_levels_.resize(before);
    follow_levels(window, levels, background_too, local_levels_);
    std::fill_n(local_levels_.begin(), before, local_levels_[before]);
    local_levels_.resize(counts_.size(), model::Levels(local_levels_.back()));
    other_odds_.weigh(counts_, first_counted_, local_levels_);
    if (other_odds_.gain(bits) > odds_.gain(bits)) std::swap(odds_, other_odds_);
  }
  return true;
}

// The best stretches of 1010..., each in either phase, with random bits around them. There may be
// none.
std::int32_t PatternFit::best_idle_gain(std::int64_t first, std::int64_t last) const {
  const auto cost = [&](double base) {
    return static_cast<std::int32_t>((base + idle_surcharge_) * SymbolOdds::per_nat);
  };
  const std::int32_t reversal = cost(idle_reversal_nats);
  const std::int32_t restart = cost(idle_restart_nats);
  // For the phase in which the next symbol is on, and for the other: the best gain of a stretch
  // that runs up to that symbol, and of one that ends anywhere before it.
  struct Phase {
    std::int32_t running = 0;
    std::int32_t best = 0;
  };
  const auto extended = [=](const Phase& own, const Phase& other, std::int32_t gain) {
    const std::int32_t afresh = std::max({0, own.best - restart, other.best - reversal});
    const std::int32_t running = std::max(own.running, afresh) + gain;
    return Phase{running, std::max(own.best, running)};
  };
  Phase on;
  Phase off;
  for (std::int64_t symbol = first; symbol < last; ++symbol) {
    const Phase was_on = extended(on, off, odds_.gain_if_on(symbol));
    on = extended(off, on, odds_.gain_if_off(symbol));
    off = was_on;
  }
  return std::max(on.best, off.best);
}

// Whether one idle pattern runs through the window and its neighbours, as far as can be told. It
// gets levels and a lag of its own here: those of the preamble would blur it.
bool PatternFit::lost_in_idle(const RecentLight& light, const Alignment& at,
                              const Recorded& symbols) {
  if (symbols.begin > 0 || symbols.end < length_ || length_ <= idle_neighbours) return false;
  const KeyedCounts window{counts_.data() - first_counted_, lookalikes_.shifted.bits.data(),
                           length_};
  const auto [on, off] = on_and_off(window);
  const double own = contrast_nats(on, off);
  IdleFit best = fit_idle(at, window.counts, length_);
  // Idle that is far enough out of line to gain more than this cannot reach the threshold.
  if (own > 2 * best.nats() + idle_margin_nats) return false;
  for (const int steps : {-steps_per_cell, steps_per_cell}) {
    light.count(at.moved(steps), 0, length_, counts_);
    const IdleFit moved = fit_idle(at.moved(steps), counts_.data(), length_);
    if (moved.nats() > best.nats()) best = moved;
  }
  const double lead = own - best.nats();
  const model::Levels idle = levels_of(best.bright, best.dim);
  if (lead > idle_margin_nats || !(idle.on > idle.off)) return false;
  if (lead < -unbroken_idle_nats) return true;

  const auto idles = [&](std::int64_t first, std::int64_t last) {
    light.count(best.at, first, last, counts_);
    odds_.weigh(counts_, first, idle);
    std::int32_t gain = 0;
    for (std::int64_t symbol = first; symbol < last; ++symbol) {
      gain +=
          (symbol % 2 != 0) == best.odd_on ? odds_.gain_if_on(symbol) : odds_.gain_if_off(symbol);
    }
    return gain > 0;
  };
  const bool has_before = symbols.begin <= -idle_neighbours;
  const bool has_after = symbols.end >= length_ + idle_neighbours;
  return (has_before || has_after) && (!has_before || idles(-idle_neighbours, 0)) &&
         (!has_after || idles(length_, length_ + idle_neighbours));
}

bool PatternFit::shadows_cut_preamble(const RecentLight& light, const Alignment& at,
                                      const model::Levels& levels) {
  const Recorded symbols = recorded(light, at);
  const bool near_begin = symbols.begin > 1 - length_;
  const bool near_end = symbols.end < 2 * length_ - 1;
  if (!near_begin && !near_end) return false;
  const std::int64_t first = near_begin ? symbols.begin : 1 - length_;
  // Before the input has ended, the search has seen little more than a length beyond the window.
  const std::int64_t last = near_end ? symbols.end : 2 * length_ - 1;
  light.count(at, first, std::max(first, last), counts_);
  odds_.weigh(counts_, first, levels);

  const SymbolOdds::Bits& bits = lookalikes_.shifted.bits;
  const std::int32_t own = odds_.gain(bits);
  // The best preamble that hangs over an end must overlap the window, and beat it.
  const auto shadows = [&](std::int64_t least_shift) {
    std::int32_t best = own;
    std::int64_t best_shift = 0;
    for (std::int64_t shift = least_shift; shift < least_shift + length_ - 1; ++shift) {
      if (const std::int32_t gain = odds_.gain(bits, shift); gain > best) {
        best = gain;
        best_shift = shift;
      }
    }
    return best_shift != 0 && std::abs(best_shift) < length_ - 1;
  };
  return (near_begin && shadows(symbols.begin + 1 - length_)) ||
         (near_end && shadows(symbols.end + 1 - length_));
}

}  // namespace photonsync

#include "receive/acquire/pattern_fit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

namespace photonsync {
namespace {

// Log-likelihoods are whole numbers of this many to the nat.
constexpr int per_nat = 32;
// No one symbol counts for more than this, so that a burst or a dropout cannot veto a frame.
constexpr int surest = 6 * per_nat;
// A rival has to win by this much. A preamble that is nearly all 1010... ties with idle.
constexpr int benefit_of_doubt = 4 * per_nat;
// Where idle runs up to both ends of the window, every other lag is one more chance for noise to
// imitate the preamble, so there it is the preamble that has to win, by this many nats.
constexpr double burden_amid_idle = 9;
constexpr std::int64_t idle_neighbours = 32;

struct Tally {
  double photons = 0;
  double symbols = 0;

  // At the rate that fits best, and less terms that do not depend on how symbols are grouped.
  double log_likelihood() const { return photons > 0 ? photons * std::log(photons / symbols) : 0; }
};

std::int64_t floor_symbols(std::int64_t cells) {
  return (cells >= 0 ? cells : cells - (cells_per_symbol - 1)) / cells_per_symbol;
}

}  // namespace

PatternFit::PatternFit(const Preamble& preamble)
    : bits_(preamble.bits().begin(), preamble.bits().end()), ones_(preamble.ones()) {
  for (int odds = -surest; odds <= surest; ++odds) {
    const double off = per_nat * std::log(2 / (1 + std::exp(1.0 * odds / per_nat)));
    const auto rounded = static_cast<std::int32_t>(std::lround(off));
    gain_table_.push_back({rounded, rounded + odds});
  }
}

PatternFit::Verdict PatternFit::judge(const Scanner& scanner, std::int64_t lag,
                                      const Extent& extent) {
  // Symbols are numbered from the window's first. These two bound the ones that the input holds.
  const std::int64_t begin = -floor_symbols(lag - extent.begin);
  const std::int64_t end = floor_symbols(extent.end - lag);
  const auto length = static_cast<std::int64_t>(bits_.size());
  const std::int64_t first = std::max<std::int64_t>(begin, 0);
  const std::int64_t last = std::min(end, length);
  if (first >= last) return {};

  read(scanner, lag, first, last);
  Verdict verdict = levels(first, last);
  if (!(verdict.on > verdict.off)) return {};
  weigh(verdict);
  std::int32_t gain = 0;
  const std::int32_t* bits = bits_.data() + first;
  for (const Gains& each : gains_) gain += each.off + *bits++ * (each.on - each.off);

  verdict.fits = gain + benefit_of_doubt >= best_idle_gain() &&
                 !lost_in_idle(scanner, lag, begin, end) &&
                 !(begin > 1 - length &&
                   shadows_cut_preamble(scanner, lag, begin, end, verdict, gain, true)) &&
                 !(end < 2 * length - 1 &&
                   shadows_cut_preamble(scanner, lag, begin, end, verdict, gain, false));
  return verdict;
}

void PatternFit::read(const Scanner& scanner, std::int64_t lag, std::int64_t first,
                      std::int64_t last) {
  slots_.resize(static_cast<std::size_t>(last - first));
  const std::uint32_t* photons = scanner.slots(lag + cells_per_symbol * first);
  for (std::int32_t& slot : slots_) {
    slot = static_cast<std::int32_t>(*photons);
    photons += cells_per_symbol;
  }
}

PatternFit::Verdict PatternFit::levels(std::int64_t first, std::int64_t last) const {
  std::int64_t ones = 0;
  std::int64_t lit = 0;
  std::int64_t all = 0;
  const std::int32_t* bit = bits_.data() + first;
  for (const std::int64_t slot : slots_) {
    ones += *bit;
    lit += *bit++ * slot;
    all += slot;
  }
  const std::int64_t zeros = last - first - ones;
  if (ones == 0 || zeros == 0) return {};
  // Half a photon keeps the odds finite when there is no background.
  return {false, static_cast<double>(lit) / static_cast<double>(ones),
          (static_cast<double>(all - lit) + 0.5) / static_cast<double>(zeros)};
}

// The odds that each symbol is on are Poisson's, but no steeper than a ramp between the levels: in
// bright light a symbol near the middle has been smeared or misaligned, and says little.
void PatternFit::weigh(const Verdict& levels) {
  const double contrast = levels.on - levels.off;
  const double slope = per_nat * std::log(levels.on / levels.off);
  const double ramp = 2 * surest / contrast;
  const double middle = (levels.on + levels.off) / 2;
  const auto gains_of = [&](std::int32_t photons) {
    const double poisson = slope * photons - per_nat * contrast;
    const double gentle = std::clamp<double>(ramp * (photons - middle), -surest, surest);
    const double odds = std::clamp(poisson, std::min(gentle, 0.0), std::max(gentle, 0.0));
    return gain_table_[static_cast<std::size_t>(static_cast<std::int64_t>(odds) + surest)];
  };
  constexpr std::int32_t tabled = 16;
  Gains faint[tabled];
  for (std::int32_t photons = 0; photons < tabled; ++photons) faint[photons] = gains_of(photons);
  gains_.resize(slots_.size());
  std::transform(slots_.begin(), slots_.end(), gains_.begin(), [&](std::int32_t photons) {
    return photons < tabled ? faint[photons] : gains_of(photons);
  });
}

// The best stretch of 1010... in either phase, with random bits around it. It may be empty.
std::int32_t PatternFit::best_idle_gain() const {
  std::int32_t best = 0;
  std::int32_t ends_on = 0;
  std::int32_t ends_off = 0;
  for (const Gains& each : gains_) {
    const std::int32_t on = std::max(ends_off + each.on, 0);
    ends_off = std::max(ends_on + each.off, 0);
    ends_on = on;
    best = std::max(best, std::max(ends_on, ends_off));
  }
  return best;
}

// Whether one idle pattern runs through the window and its neighbours, as far as can be told. It
// gets levels of its own here: those of the preamble would blur it.
bool PatternFit::lost_in_idle(const Scanner& scanner, std::int64_t lag, std::int64_t begin,
                              std::int64_t end) {
  const auto length = static_cast<std::int64_t>(bits_.size());
  if (begin > 0 || end < length || length <= idle_neighbours) return false;
  std::int64_t all = 0;
  std::int64_t lit = 0;
  std::int64_t odd = 0;
  for (std::size_t symbol = 0; symbol < slots_.size(); ++symbol) {
    all += slots_[symbol];
    lit += -bits_[symbol] & slots_[symbol];
    odd += symbol % 2 == 1 ? slots_[symbol] : 0;
  }
  const auto tally = [](std::int64_t photons, std::int64_t symbols) {
    return Tally{static_cast<double>(photons), static_cast<double>(symbols)};
  };
  const bool odd_on = 2 * odd > all;
  Tally bright = tally(all - odd, length - length / 2);
  Tally dim = tally(odd, length / 2);
  if (odd_on) std::swap(bright, dim);
  const double lead = tally(lit, ones_).log_likelihood() +
                      tally(all - lit, length - ones_).log_likelihood() - bright.log_likelihood() -
                      dim.log_likelihood();
  const Verdict idle{false, bright.photons / bright.symbols, (dim.photons + 0.5) / dim.symbols};
  if (lead > burden_amid_idle || !(idle.on > idle.off)) return false;

  const auto idles = [&](std::int64_t first, std::int64_t last) {
    read(scanner, lag, first, last);
    weigh(idle);
    std::int32_t gain = 0;
    for (const Gains& each : gains_) gain += (first++ % 2 != 0) == odd_on ? each.on : each.off;
    return gain > 0;
  };
  const bool has_before = begin <= -idle_neighbours;
  const bool has_after = end >= length + idle_neighbours;
  return (has_before || has_after) && (!has_before || idles(-idle_neighbours, 0)) &&
         (!has_after || idles(length, length + idle_neighbours));
}

// Whether the best preamble that hangs over one end of the input overlaps the window and beats it.
bool PatternFit::shadows_cut_preamble(const Scanner& scanner, std::int64_t lag, std::int64_t begin,
                                      std::int64_t end, const Verdict& levels,
                                      std::int32_t own_gain, bool at_start) {
  const auto length = static_cast<std::int64_t>(bits_.size());
  const auto beats = [&](std::int64_t rival_lag, std::int32_t gain) {
    const std::int64_t distance = std::abs(rival_lag - lag);
    return gain > own_gain && distance >= cells_per_symbol &&
           distance < cells_per_symbol * (length - 1);
  };
  if (beats(cut_lag_, cut_gain_)) return true;

  const std::int64_t first = at_start ? begin : std::max(begin, end - length + 1);
  const std::int64_t last = at_start ? std::min(end, begin + length - 1) : end;
  read(scanner, lag, first, last);
  weigh(levels);
  std::vector<std::int32_t> odds;
  std::vector<std::int32_t> all_off{0};
  for (const Gains& each : gains_) {
    odds.push_back(each.on - each.off);
    all_off.push_back(all_off.back() + each.off);
  }
  cut_gain_ = std::numeric_limits<std::int32_t>::min();
  for (std::int64_t inside = 1; inside < length; ++inside) {
    const std::int64_t shift = at_start ? begin + inside - length : end - inside;
    const std::int64_t from = std::max(shift, first);
    const std::int64_t size = std::min(shift + length, last) - from;
    const std::int32_t* bits = bits_.data() + (from - shift);
    const std::int32_t* each = odds.data() + (from - first);
    const std::int32_t* off = all_off.data() + (from - first);
    std::int32_t gain = off[size] - off[0];
    for (std::int64_t symbol = 0; symbol < size; ++symbol) gain += -bits[symbol] & each[symbol];
    if (gain > cut_gain_) {
      cut_gain_ = gain;
      cut_lag_ = lag + cells_per_symbol * shift;
    }
  }
  return beats(cut_lag_, cut_gain_);
}

}  // namespace photonsync

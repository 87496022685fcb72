#include "receive/acquire/rivals.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdlib>
#include <utility>

#include "base/pi.hpp"
#include "base/softplus.hpp"
#include "model/flashes.hpp"
#include "receive/acquire/scintillation.hpp"

namespace photonsync {
namespace {

constexpr std::int64_t idle_neighbours = 128;  // slots on each side of a window

// The photons in the slots that a pattern leaves dark, and in those that it lights.
struct TwoLevels {
  template <typename IsLit>
  TwoLevels(const std::uint32_t* counts, std::int64_t size, const IsLit& is_lit) {
    std::uint64_t all = 0, lit = 0, ones = 0;
    for (std::int64_t slot = 0; slot < size; ++slot) {
      const auto own = static_cast<std::uint32_t>(is_lit(slot));
      all += counts[slot];
      lit += counts[slot] & (0U - own);
      ones += own;
    }
    photons = {static_cast<double>(lit), static_cast<double>(all - lit)};
    slots = {static_cast<double>(ones), static_cast<double>(size) - static_cast<double>(ones)};
  }

  // Half a photon keeps the odds finite when there is no background.
  model::Levels levels() const {
    if (slots.on == 0 || slots.off == 0) return {};
    return {photons.on / slots.on, (photons.off + 0.5) / slots.off};
  }
  // How much better the two explain the light than one level does.
  double nats() const {
    const auto log = [](double count, double time) {
      return count > 0 ? count * std::log(count / time) : 0;
    };
    return log(photons.on, slots.on) + log(photons.off, slots.off) -
           log(photons.on + photons.off, slots.on + slots.off);
  }

  model::Levels photons, slots;
};

TwoLevels as_idle(const std::uint32_t* counts, std::int64_t size, bool odd_lit) {
  return {counts, size, [odd_lit](std::int64_t slot) { return (slot & 1) == odd_lit; }};
}

// An upper bound on the counts' variance about a pattern's two levels, over their mean. Dead time
// brings it under 1, and each count then carries more evidence. A wrong pattern only raises it.
double dispersion(const std::uint32_t* counts, const TwoLevels& fit) {
  const double size = fit.slots.on + fit.slots.off, photons = fit.photons.on + fit.photons.off;
  double squares = 0;
  for (std::size_t slot = 0; slot < static_cast<std::size_t>(size); ++slot)
    squares += 1.0 * counts[slot] * counts[slot];
  squares -= fit.photons.on * fit.photons.on / std::max(fit.slots.on, 1.0) +
             fit.photons.off * fit.photons.off / std::max(fit.slots.off, 1.0);
  // Counts are whole numbers, so allow a variance of 1/16 for rounding.
  return std::min((squares + size / 16) / photons * (1 + 3 * std::sqrt(2 / size)), 1.0);
}

}  // namespace

Rivals::Rivals(const model::Slots& preamble, double false_alarm, double stretch_range)
    : lookalikes_(preamble),
      length_(preamble.length()),
      ones_(preamble.ones()),
      stretch_range_(stretch_range),
      sure_lead_(std::max(-std::log(false_alarm) - tuning::lead_allowance, 0.0)) {
  // Require no more than a noiseless preamble's lead, less the cost of choosing the traffic on each
  // side and of half a wrong slot.
  constexpr std::uint32_t bright = 100;
  for (const std::uint8_t lit : preamble.values()) counts_.push_back(bright * lit);
  odds_.weigh(counts_.data(), counts_.size(), 0, {bright, 1});
  traffic_.weigh(odds_, length_, 0);
  idle_link_lead_ = std::min(sure_lead_, odds_.gain(lookalikes_.shifted.bits) - traffic_.alone() -
                                             2 * std::log(4.0) - tuning::surest_slot / 2.0);
}

Rivals::Recorded Rivals::recorded(const RecentLight& light, const Alignment& at) const {
  const auto slots_to = [&](std::int64_t cell) {
    const double far = 4.0 * static_cast<double>(length_);
    const double cells = static_cast<double>(cell - at.lag) - at.offset(length_);
    return std::clamp(cells / (cells_per_symbol * at.stretch), -far, far);
  };
  return {static_cast<std::int64_t>(std::ceil(slots_to(light.extent.begin))),
          static_cast<std::int64_t>(std::floor(slots_to(light.extent.end)))};
}

void Rivals::count(const RecentLight& light, const Alignment& at, std::int64_t first,
                   std::int64_t last) {
  light.count(at, first_counted_ = first, std::max(first, last), counts_);
  if (!counts_.empty()) model::Flashes::in(counts_, ones_).dim(counts_);
}

Rivals::Verdict Rivals::judge(const RecentLight& light, const Alignment& at) {
  const Recorded slots = recorded(light, at);
  Verdict verdict;
  if (!weigh(light, at, slots, verdict.levels)) return verdict;
  traffic_.weigh(odds_, length_, length_ / 2);
  const auto likelihood = [&](const SlotOdds::Pattern& pattern, std::int64_t shift,
                              double to_beat) {
    const double gain = odds_.gain(pattern, shift);
    // The slots around it seldom matter, and logarithms are slow.
    return gain < to_beat - 60 ? gain - to_beat
                               : gain + traffic_.around(shift, shift + length_) - traffic_.alone();
  };
  const double preamble_fit = likelihood(lookalikes_.shifted.bits, 0, -1e9);
  const double preamble_gain = odds_.gain(lookalikes_.shifted.bits);
  verdict.margin = preamble_fit - std::min(tuning::least_lead, idle_link_lead_);
  verdict.idle_link_margin = preamble_fit - idle_link_lead_;
  for (const std::int64_t shift : lookalikes_.shifted.shifts) {
    const double lead = likelihood(lookalikes_.shifted.bits, shift, preamble_gain) - preamble_fit;
    if (lead > verdict.shift_lead)
      std::tie(verdict.shift_lead, verdict.shift) = std::pair(lead, shift);
  }
  for (std::size_t way = 0; way < miswiring_kinds; ++way) {
    const Lookalike& rival = lookalikes_.miswired[way];
    double best = -60;
    for (const std::int64_t shift : rival.shifts)
      best = std::max(best, likelihood(rival.bits, shift, preamble_gain));
    verdict.miswired_lead[way] = best - std::max(preamble_fit, 0.0);
  }
  if (slots.begin <= 0 && slots.end >= length_) try_idle(light, at, slots, verdict);
  return verdict;
}

bool Rivals::weigh(const RecentLight& light, const Alignment& at, const Recorded& slots,
                   model::Levels& levels) {
  const std::int64_t first = std::max<std::int64_t>(slots.begin, 0);
  const std::int64_t last = std::min(slots.end, length_);
  if (first >= last) return false;
  count(light, at, std::max(slots.begin, -lookalikes_.margin),
        std::min(slots.end, length_ + lookalikes_.margin));

  const SlotOdds::Pattern& bits = lookalikes_.shifted.bits;
  const KeyedCounts window{counts_from(first), bits.data() + first, last - first};
  levels = TwoLevels(window.counts, window.size, [&](std::int64_t slot) {
             return window.bits[slot];
           }).levels();
  if (!(levels.on > levels.off)) return false;
  odds_.weigh(counts_.data(), counts_.size(), first_counted_, levels);
  if (!scintillates(window, levels)) return true;

  // The path may fade the signal alone, or something may dim all the light.
  for (const bool background_too : {false, true}) {
    const auto before = static_cast<std::size_t>(first - first_counted_);
    local_levels_.resize(before);
    follow_levels(window, levels, background_too, local_levels_);
    std::fill_n(local_levels_.begin(), before, local_levels_[before]);
    local_levels_.resize(counts_.size(), model::Levels(local_levels_.back()));
    other_odds_.weigh(counts_.data(), first_counted_, local_levels_);
    if (other_odds_.gain(bits) > odds_.gain(bits)) std::swap(odds_, other_odds_);
  }
  return true;
}

// The alternating sums of the slots, and of those half a slot later, are idle's two quadratures.
Alignment Rivals::best_for_idle(const RecentLight& light, const Alignment& at,
                                const Recorded& slots) {
  constexpr std::size_t run = 8;  // slots, over which the phase hardly turns
  const std::int64_t first = slots.begin / 2 * 2, size = (slots.end - first) / 2 * 2;
  std::vector<std::complex<double>> sums((static_cast<std::size_t>(size) + run - 1) / run);
  const Alignment plain{at.lag, at.steps, stretch_range_ > 0 ? 1 : at.stretch};
  for (const bool later : {false, true}) {
    count(light, plain.moved(later ? lags_per_symbol / 2 : 0), first, first + size);
    for (std::size_t slot = 0; slot < counts_.size(); slot += 2) {
      const double step = 1.0 * counts_[slot] - counts_[slot + 1];
      sums[slot / run] += later ? std::complex(0.0, step) : step;
    }
  }
  const auto length = static_cast<double>(size);
  const auto steps = static_cast<int>(std::ceil(stretch_range_ * 4 * length));
  std::complex<double> best;
  Alignment found = plain;
  for (int step = -steps; step <= steps; ++step) {
    const double drift = step / (4 * length);
    const std::complex<double> turn = std::polar(1.0, -pi * drift * run);
    std::complex<double> phase =
        std::polar(1.0, pi * drift * (static_cast<double>(length_ - 2 * first) - run) / 2);
    std::complex<double> sum;
    for (const std::complex<double>& each : sums) sum += each * std::exchange(phase, phase * turn);
    if (std::norm(sum) > std::norm(best))
      std::tie(best, found.stretch) = std::pair(sum, plain.stretch + drift);
  }
  // For a square wave both quadratures are linear in the phase.
  const double late = best.imag() / (2 * (std::abs(best.real()) + std::abs(best.imag())) + 1e-9);
  return found.moved(
      static_cast<int>(std::lround((best.real() < 0 ? -late : late) * lags_per_symbol)));
}

// Fit idle's phase, rate and levels afresh, since the preamble's would understate it.
void Rivals::try_idle(const RecentLight& light, const Alignment& at, const Recorded& slots,
                      Verdict& verdict) {
  const auto as_preamble = [&] {
    const std::int16_t* lit = lookalikes_.shifted.bits.data();
    return TwoLevels(counts_from(0), length_, [lit](std::int64_t slot) { return lit[slot]; });
  };
  const auto nats_of = [](const TwoLevels& fit) {
    return fit.levels().on > fit.levels().off ? fit.nats() : 0;
  };
  const TwoLevels preamble = as_preamble();
  const double preamble_nats = nats_of(preamble);
  const double idle_nats = as_idle(counts_from(0), length_, true).nats();
  // Idle so misaligned that it could gain more than this would not have passed the threshold.
  if (stretch_range_ == 0 && preamble_nats > 2 * idle_nats + sure_lead_) return;
  const double scale = 1 / dispersion(counts_from(0), preamble);

  const std::int64_t beside = std::min(idle_neighbours, length_ - 2);
  const std::int64_t first = std::clamp<std::int64_t>(slots.begin + 1, -beside, 0);
  const std::int64_t last = std::clamp(slots.end - 1, length_, length_ + beside);
  // A rate that suited the window alone could put unbroken idle out of step beside it.
  const Recorded fitted = stretch_range_ > 0 ? Recorded{first, last} : Recorded{0, length_};
  const auto fit_at = [&](const Alignment& alignment) {
    count(light, alignment, first, last);
    return as_idle(counts_from(fitted.begin), fitted.end - fitted.begin, true).nats();
  };
  const double as_aligned = stretch_range_ > 0 ? fit_at(at) : idle_nats;
  const double as_moved = fit_at(best_for_idle(light, at, fitted));
  const double best_preamble = std::max(preamble_nats, nats_of(as_preamble()));
  if (as_moved < as_aligned) count(light, at, first, last);
  TwoLevels idle = as_idle(counts_from(0), length_, true);
  const bool odd_lit = idle.levels().on > idle.levels().off;
  if (!odd_lit) idle = as_idle(counts_from(0), length_, false);
  const double best_idle = std::max(idle.nats(), idle_nats);
  const double lead = scale * (best_preamble - best_idle);
  // Idle with so little contrast is steady light, which the threshold has ruled out.
  if (best_idle < tuning::sure_idle_nats / 2) return;
  const model::Levels levels = idle.levels();
  const bool miswired =
      *std::max_element(verdict.miswired_lead.begin(), verdict.miswired_lead.end()) > 0;
  verdict.idle = lead < -tuning::sure_idle_nats && !miswired;
  verdict.idle_link_margin = std::min(verdict.idle_link_margin, lead - sure_lead_);

  // Idle may well lie beside a frame. At an end of the input it cannot be shown to be unbroken.
  double beside_lead = 0;
  if (levels.on > levels.off) other_odds_.weigh(counts_.data(), counts_.size(), first, levels);
  for (const auto& [from, to] :
       {std::pair<std::int64_t, std::int64_t>{first, 0}, {length_, last}}) {
    beside_lead += levels.on > levels.off
                       ? softplus(-other_odds_.idle_gain(from, to, odd_lit)) - std::log(2.0)
                       : 0;
  }
  const double needed = first + 2 > 0 && last - 2 < length_ ? 0 : sure_lead_;
  verdict.margin = std::min(verdict.margin, lead + beside_lead - needed);
  if (lead < -tuning::sure_idle_nats) verdict.margin = std::min(verdict.margin, lead);
}

double Rivals::lead_of_near_miss() const {
  const double changed = std::min(4.0 / static_cast<double>(length_), 0.25);
  double lead = 0;
  for (std::int64_t slot = 0; slot < length_; ++slot) {
    const double on = odds_.on_chance(slot);
    const double fits = lookalikes_.shifted.bits[static_cast<std::size_t>(slot)] != 0 ? on : 1 - on;
    lead += std::log1p(changed * (1 / fits - 2));
  }
  return lead;
}

bool Rivals::loses_to_cut_preamble(const RecentLight& light, const Alignment& at,
                                   model::Levels levels) {
  const Recorded slots = recorded(light, at);
  const bool near_begin = slots.begin > 1 - length_;
  const bool near_end = slots.end < 2 * length_ - 1;
  if (!near_begin && !near_end) return false;
  // Before the input has ended, the search has seen little more than a length beyond the window.
  count(light, at, near_begin ? slots.begin : 1 - length_, near_end ? slots.end : 2 * length_ - 1);
  odds_.weigh(counts_.data(), counts_.size(), first_counted_, levels);

  const SlotOdds::Pattern& bits = lookalikes_.shifted.bits;
  // The best preamble that hangs over an end must overlap the window, and beat it.
  const auto loses = [&](std::int64_t least_shift) {
    double best = odds_.gain(bits);
    std::int64_t best_shift = 0;
    for (std::int64_t shift = least_shift; shift < least_shift + length_ - 1; ++shift) {
      if (const double gain = odds_.gain(bits, shift); gain > best)
        std::tie(best, best_shift) = std::pair(gain, shift);
    }
    return best_shift != 0 && std::abs(best_shift) < length_ - 1;
  };
  return (near_begin && loses(slots.begin + 1 - length_)) ||
         (near_end && loses(slots.end + 1 - length_));
}

}  // namespace photonsync

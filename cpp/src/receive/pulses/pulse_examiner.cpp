#include "receive/pulses/pulse_examiner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "receive/tuning.hpp"

namespace photonsync::pulses {
namespace {

constexpr int bins_in_gate = 16;
// The gate with soft ends. It is a little higher in the middle, which settles ties.
constexpr std::array<double, bins_in_gate + 2> soft_gate{0.2,   0.7,   0.95, 0.97, 0.98,  0.987,
                                                         0.993, 0.998, 1,    1,    0.998, 0.993,
                                                         0.987, 0.98,  0.97, 0.95, 0.7,   0.2};

// If this share of a pulse falls outside the gate, photons are also weighted by its shape. That
// gains at most `most_gain_by_shape` nats, and counts as a second test.
constexpr double least_spill = 0.05;
constexpr double most_gain_by_shape = 16;
// Smear gives the slots beside a lit one high odds too. A higher cap keeps them apart from it.
constexpr double smeared_flash_chance = 1e-8;

// Sums the logarithms of many numbers, each within 1e±10, with few calls to std::log.
class LogProduct {
 public:
  void add(double factor) {
    product_ *= factor;
    if (product_ > 1e-200 && product_ < 1e200) return;
    sum_ += std::log(product_);
    product_ = 1;
  }
  double value() const { return sum_ + std::log(product_); }

 private:
  double product_ = 1, sum_ = 0;
};

double log_odds_of(double count, model::Levels levels) {
  return count * std::log(levels.on / levels.off) - (levels.on - levels.off);
}

std::vector<model::Event>::const_iterator first_event_from(const std::vector<model::Event>& events,
                                                           double time) {
  return std::partition_point(events.begin(), events.end(),
                              [time](const model::Event& each) { return each.time < time; });
}

}  // namespace

Examiner::Examiner(const Layout& layout, const model::LonePulse& pulse, double range, double sure)
    : layout_(layout),
      pulse_(pulse),
      gate_(pulse.gate()),
      sure_(sure),
      searched_(std::log((1 + 2 * range * layout.span / gate_.width()) / gate_.width())),
      window_(soft_gate.begin(), soft_gate.end()) {
  if (spilled() < least_spill) return;
  // A photon's weight is about the root of the pulse's density, over the rates that matter.
  window_.clear();
  for (int bin = -bins_in_gate; bin < bins_in_gate; ++bin)
    window_.push_back(std::sqrt(
        std::max(pulse.density(gate_.middle() + (bin + 0.5) * gate_.width() / bins_in_gate), 0.0)));
}

double Examiner::spilled() const {
  return 1 - (pulse_.arrived(gate_.high) - pulse_.arrived(gate_.low)) / pulse_.total();
}

double Examiner::most_evidence() const {
  // A slot may be a flash or a dropout, so even the brightest light falls a little short.
  return layout_.symbols() * std::log(layout_.order) * (1 - 1e-3) - searched_;
}

void Examiner::align(const std::vector<model::Event>& events, const Guess& guess, Marker& marker) {
  const double bin = gate_.width() / bins_in_gate;
  const double period_step = 4 * bin / layout_.span;
  const int periods = static_cast<int>(guess.period_reach / period_step);
  const int shifts = static_cast<int>(std::ceil(guess.reach / bin));
  const double half = (shifts + static_cast<double>(window_.size()) / 2) * bin;
  const double wide = half + guess.period_reach * layout_.span / 2;
  near_.clear();
  for (int symbol = 0; symbol < layout_.symbols(); ++symbol) {
    const double lever = layout_.lever(symbol);
    const double centre = guess.middle + lever * guess.period + gate_.middle();
    for (auto event = first_event_from(events, centre - wide);
         event != events.end() && event->time < centre + wide; ++event) {
      near_.push_back({lever, {event->time - centre, event->count}});
    }
  }
  double best = -1;
  for (int step = -periods; step <= periods; ++step) {
    bins_.assign(2 * static_cast<std::size_t>(shifts) + window_.size(), 0);
    for (const auto& [lever, event] : near_) {
      const double place = (event.time - lever * step * period_step + half) / bin;
      if (place >= 0 && place < static_cast<double>(bins_.size()))
        bins_[static_cast<std::size_t>(place)] += event.count;
    }
    for (int shift = -shifts; shift <= shifts; ++shift) {
      const double held =
          std::inner_product(window_.begin(), window_.end(), bins_.begin() + shifts + shift,
                             -1e-6 * (std::abs(step) + std::abs(shift)));
      if (held <= best) continue;
      best = held;
      marker.middle = guess.middle + shift * bin;
      marker.period = guess.period + step * period_step;
    }
  }
  if (periods > 0) marker.period_std = std::min(0.25 / layout_.span, guess.period_reach);
}

void Examiner::count(const std::vector<model::Event>& events, Marker& marker) {
  const double first = marker.middle - marker.period * layout_.span / 2 + gate_.low;
  const double per_slot = 1 / marker.period;
  slots_.clear();
  double all = 0;
  for (auto event = first_event_from(events, first); event != events.end(); ++event) {
    const double place = (event->time - first) * per_slot;
    if (place >= layout_.span) break;
    const int number = static_cast<int>(place);
    if (place - number > gate_.width()) continue;
    if (slots_.empty() || slots_.back().number != number) slots_.push_back({number, 0});
    slots_.back().count += event->count;
    all += event->count;
  }
  double lit = 0;
  for (const Slot& slot : slots_) {
    if (slot.number == layout_.lit_slot(slot.number / layout_.slots)) lit += slot.count;
  }
  marker.dark = (all - lit + 0.5) / (layout_.span - layout_.symbols());
  marker.lit = std::max(lit / layout_.symbols(), marker.dark);
}

Examiner::Fits Examiner::weigh(model::Levels levels, double flash_chance) {
  const double dropout = std::exp(-tuning::surest_slot);
  const double each_photon = std::log(levels.on / levels.off);
  const auto odds_of = [&](double count) {
    const double plain = std::exp(std::min(count * each_photon - (levels.on - levels.off), 100.0));
    return (dropout + (1 - dropout) * plain) / (1 - flash_chance + flash_chance * plain);
  };
  empty_odds_ = odds_of(0);
  odds_.clear();
  LogProduct preamble, payload;
  auto slot = slots_.begin();
  for (int symbol = 0; symbol < layout_.symbols(); ++symbol) {
    const int first = symbol * layout_.slots;
    double own = empty_odds_;
    double sum = layout_.order * empty_odds_;
    for (; slot != slots_.end() && slot->number < first + layout_.slots; ++slot) {
      const double odds = odds_.emplace_back(odds_of(slot->count));
      if (slot->number < first + layout_.order) sum += odds - empty_odds_;
      if (slot->number == layout_.lit_slot(symbol)) own = odds;
    }
    preamble.add(own);
    payload.add(sum / layout_.order);
  }
  return {preamble.value(), payload.value()};
}

double Examiner::payload_at_any_phase() {
  // Slots outside the window say nothing, and so have even odds.
  const auto slots = static_cast<std::size_t>(layout_.slots);
  const auto order = static_cast<std::size_t>(layout_.order);
  const auto span = static_cast<std::size_t>(layout_.span);
  sums_.assign(span + 2 * slots + 1, 1);
  std::fill_n(&sums_[slots + 1], span, empty_odds_);
  for (std::size_t each = 0; each < slots_.size(); ++each)
    sums_[slots + 1 + static_cast<std::size_t>(slots_[each].number)] = odds_[each];
  std::partial_sum(sums_.begin(), sums_.end(), sums_.begin());
  const double share = 1.0 / layout_.order;
  double total = -HUGE_VAL;
  for (std::size_t phase = 0; phase < slots; ++phase) {
    LogProduct fit;
    for (std::size_t first = phase; first < span + slots; first += slots)
      fit.add((sums_[first + order] - sums_[first]) * share);
    const double own = fit.value();
    total = std::max(total, own) + std::log1p(std::exp(-std::abs(total - own)));
  }
  return total;
}

double Examiner::lead_over_idle(double preamble) const {
  const auto slots = static_cast<std::size_t>(layout_.slots);
  const double empty = std::log(empty_odds_);
  std::vector<double> by_place(2 * slots);
  for (std::size_t each = 0; each < slots_.size(); ++each) {
    by_place[static_cast<std::size_t>(slots_[each].number) % (2 * slots)] +=
        std::log(odds_[each]) - empty;
  }
  double idle = layout_.symbols() * empty;
  int differing = 0;
  for (int parity = 0; parity < 2; ++parity) {
    const auto first = by_place.begin() + std::ptrdiff_t{parity} * layout_.slots;
    const auto best = std::max_element(first, first + layout_.order);
    idle += *best;
    for (int symbol = parity; symbol < layout_.symbols(); symbol += 2)
      differing += layout_.values[static_cast<std::size_t>(symbol)] != best - first ? 1 : 0;
  }
  // A preamble that is nearly idle cannot lead by much, so require only 70% of its possible lead.
  const double due = 0.7 * differing * (tuning::surest_slot - std::log(tuning::flash_chance));
  return differing == 0 ? HUGE_VAL : (preamble - idle) * std::max(sure_ / due, 1.0);
}

std::int64_t Examiner::mismatches(model::Levels levels) const {
  std::int64_t found = 0;
  auto slot = slots_.begin();
  for (int symbol = 0; symbol < layout_.symbols(); ++symbol) {
    double expected = 0, other = 0;
    for (; slot != slots_.end() && slot->number < (symbol + 1) * layout_.slots; ++slot) {
      double& brightest = slot->number == layout_.lit_slot(symbol) ? expected : other;
      brightest = std::max(brightest, slot->count);
    }
    // A pulse in the wrong slot contradicts two. Beside the right one it is a flash.
    const double lead = log_odds_of(other, levels) - log_odds_of(expected, levels);
    if (lead > tuning::sure_nats && log_odds_of(expected, levels) < 0) found += 2;
  }
  return found;
}

double Examiner::evidence(model::Levels levels, double flash_chance, double least) {
  const Fits fits = weigh(levels, flash_chance);
  double found = fits.preamble - fits.payload - searched_;
  if (found >= least) found = fits.preamble - payload_at_any_phase() - searched_;
  if (found < least) return found;
  const double lead = lead_over_idle(fits.preamble);
  was_idle_ = was_idle_ || (found >= sure_ && lead < 0);
  return std::min(found, lead);
}

double Examiner::evidence_by_shape(const std::vector<model::Event>& events, const Marker& marker,
                                   double least) {
  if (spilled() < least_spill || marker.lit <= marker.dark) return -HUGE_VAL;
  const double signal = (marker.lit - marker.dark) / (1 - spilled()) / pulse_.total();
  const double background =
      std::max(marker.dark - signal * spilled() / layout_.slots, marker.dark / 4) / gate_.width();
  const double first = marker.middle - marker.period * layout_.span / 2;
  const model::Range span = pulse_.span();
  sums_.assign(static_cast<std::size_t>(layout_.span), 0);
  for (auto event = first_event_from(events, first + span.low); event != events.end(); ++event) {
    const double place = (event->time - first) / marker.period;
    if (place >= layout_.span + 1) break;
    for (int slot = std::max(static_cast<int>(std::ceil(place - span.high)), 0);
         slot <= place - span.low && slot < layout_.span; ++slot)
      sums_[static_cast<std::size_t>(slot)] +=
          event->count *
          std::log1p(signal * std::max(pulse_.density(place - slot), 0.0) / background);
  }
  std::vector<Slot> gated = std::exchange(slots_, {});
  for (int slot = 0; slot < layout_.span; ++slot) {
    if (const double gain = sums_[static_cast<std::size_t>(slot)]; gain > 0)
      slots_.push_back({slot, gain / std::log1p(signal / background)});
  }
  const double found = evidence({signal + background, background}, smeared_flash_chance, least);
  slots_ = std::move(gated);
  return found - std::log(2.0);
}

Marker Examiner::examine(const std::vector<model::Event>& events, const Guess& guess,
                         double least) {
  Marker marker;
  was_idle_ = false;
  align(events, guess, marker);
  count(events, marker);
  marker.evidence = evidence({marker.lit, marker.dark}, tuning::flash_chance, least);
  if (marker.evidence < sure_ && marker.evidence > std::max(least - most_gain_by_shape, 0.0))
    marker.evidence = std::max(marker.evidence, evidence_by_shape(events, marker, least));
  if (marker.evidence >= least) marker.mismatches = mismatches({marker.lit, marker.dark});
  return marker;
}

double Examiner::evidence_if_due(const Marker& marker, model::Levels levels) {
  double photons = 0;
  for (const Slot& slot : slots_) photons += slot.count;
  const auto lead_at = [&](model::Levels tried) {
    const Fits fits = weigh(tried);
    // Also compare with steady light at a fitted level.
    const double expected = tried.off * layout_.span;
    const double steady =
        photons * std::log(std::max(photons, 0.5) / expected) - photons + expected;
    const double plain = layout_.symbols() * log_odds_of(marker.lit, tried);
    const double any_phase = payload_at_any_phase() - std::log(layout_.slots);
    return std::min(fits.preamble - std::max(fits.payload, any_phase), plain - steady);
  };
  const double own = lead_at({marker.lit, marker.dark}) + std::log(tuning::other_levels);
  // A frame that has faded to nothing cannot be told from darkness.
  const double faded = (marker.lit - marker.dark) / (levels.on - levels.off);
  const bool may_differ = faded > tuning::deepest_frame_fade || own > tuning::train_seed_nats;
  return std::max(lead_at(levels), may_differ ? own : -HUGE_VAL);
}

}  // namespace photonsync::pulses

#include "receive/pulses/symbol_odds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace photonsync::pulses {
namespace {

constexpr int most_passes = 12;
// Levels have settled once a pass changes a photon's weight by under this share, and the signal by
// under thrice that.
constexpr double settled_share = 0.01;
constexpr double least_signal = 1e-3;
constexpr double slowest_pass = 0.9;  // the largest convergence ratio that is assumed

}  // namespace

void SymbolOdds::load(const model::FramePhotons& light, const SymbolWindow& window,
                      const tracking::ClockPath& path, double late, const model::LonePulse& pulse,
                      bool paralysable) {
  paralysed_rate_ = paralysable && light.goes_dead() ? pulse.density(pulse.gate().middle()) : 0;
  paralysed_.clear();
  light_ = &light;
  window_ = window;
  pulse_total_ = pulse.total();
  overlap_ = overlaps(pulse, layout_);
  touched_.clear();
  photons_.clear();
  terms_.clear();
  live_joints_.clear();
  symbols_.assign(window.size, {});
  const std::int32_t size = static_cast<std::int32_t>(window.size) * layout_.slots;
  joint_total_ = layout_.slots == layout_.order ? pulse.joint_total() : 0;
  const model::Range span = pulse.span().widened(std::max(joint_total_, 0.0));
  const double lowest = span.low - light.longest_dead_time;
  const double centre = pulse.gate().middle() - 0.5;
  const double per_symbol = 1.0 / layout_.slots;
  // Unless it is expected, a neighbour's light would pass for a tail of the window's own pulses.
  const auto density_beside = [&](double place) {
    double sum = 0;
    for (std::int32_t slot = slot_at(place - span.high) + 1; slot <= place - span.low; ++slot) {
      const int value = (slot % layout_.slots + layout_.slots) % layout_.slots;
      if ((slot < 0 || slot >= size) && value < layout_.order)
        sum += std::max(pulse.density(place - slot), 0.0);
    }
    return static_cast<float>(sum / layout_.order);
  };
  window.place(
      light.events, path, 0, window.blocks(), std::max(-lowest, span.high) + std::abs(late),
      [&](const model::Event& event, std::size_t block, double place) {
        const bool inside = place >= 0 && place < size;
        place -= late;
        if (place - centre >= 0 && place - centre < size) {
          const auto own =
              static_cast<std::size_t>(static_cast<std::int32_t>((place - centre) * per_symbol));
          symbols_[std::min(own, window.size - 1)].photons += event.count;
        }
        const std::int32_t first = std::max(slot_at(place - span.high) + 1, 0);
        const std::int32_t last = std::min(slot_at(place - lowest), size - 1);
        std::size_t entry = first <= last ? touched_.touch(first, last) : 0;
        for (std::int32_t slot = first; slot <= last; ++slot, ++entry) {
          const std::int32_t symbol = static_cast<std::int32_t>((slot + 0.5) * per_symbol);
          if (slot - symbol * layout_.slots >= layout_.order) continue;
          Symbol& own = symbols_[static_cast<std::size_t>(symbol)];
          own.begin = std::min(own.begin, entry);
          own.end = entry + 1;
          const double into = place - slot;
          double hidden = 0;
          if (event.dead_time > 0) {
            const model::Range dead = light.dead_span(event);
            hidden = light.channels[event.channel].blinded *
                     (pulse.arrived(into + dead.high) - pulse.arrived(into + dead.low));
            if (joint_total_ != 0) {
              const model::Channel& channel = light.channels[event.channel];
              live_joints_.resize(touched_.size(), joint_total_);
              live_joints_[entry] -=
                  channel.blinded * channel.keyed_share *
                  (pulse.joint_arrived(into + dead.high) - pulse.joint_arrived(into + dead.low));
            }
          }
          // Fields are set in place, which is far faster than copying what was just written.
          Term& term = terms_.emplace_back();
          term.entry = static_cast<std::uint32_t>(entry);
          term.symbol = static_cast<std::uint32_t>(symbol);
          term.density =
              static_cast<float>(into > span.low ? std::max(pulse.density(into), 0.0) : 0);
          if (joint_total_ != 0 && slot < last && (slot + 1) % layout_.slots == 0)
            term.joint = static_cast<float>(pulse.joint(into));
          term.hidden = static_cast<float>(std::max(hidden, 0.0));
          if (paralysed_rate_ == 0 || light.channels[event.channel].blinded < 1) continue;
          paralysed_.resize(touched_.size());
          const std::uint64_t channel = std::uint64_t{1} << event.channel % 64;
          term.follows = (paralysed_[entry] & channel) != 0;
          if (term.follows || hidden < paralysed_rate_ * event.dead_time / 2) continue;
          paralysed_[entry] |= channel;
          term.rest =
              static_cast<float>(pulse.total() - pulse.arrived(into + light.dead_span(event).high));
        }
        Photon& photon = photons_.emplace_back();
        photon.event = &event;
        photon.place = place;
        photon.block = static_cast<std::uint32_t>(block);
        photon.terms_end = static_cast<std::uint32_t>(terms_.size());
        photon.inside = inside;
        photon.beside = first > 0 && last < size - 1 ? 0 : density_beside(place);
      });

  adjoining_.clear();
  if (joint_total_ != 0) live_joints_.resize(touched_.size(), joint_total_);
  for (std::uint32_t entry = 0; joint_total_ != 0 && entry + 1 < touched_.size(); ++entry) {
    const std::int32_t next = touched_.slots()[entry] + 1;
    if (next % layout_.slots == 0 && touched_.slots()[entry + 1] == next)
      adjoining_.push_back(entry);
  }

  chances_.assign(touched_.size(), 1.0 / layout_.order);
  for (std::size_t index = 0; index < window.size; ++index) {
    Symbol& symbol = symbols_[index];
    symbol.begin = std::min(symbol.begin, symbol.end);
    if (!is_known(index)) continue;
    const int lit = static_cast<int>(index) * layout_.slots + layout_.values[window.first + index];
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry)
      chances_[entry] = touched_.slots()[entry] == lit ? 1 : 0;
  }
}

double SymbolOdds::split_rate(const Term* begin, const Term* end) const {
  const auto size = static_cast<std::size_t>(end - begin);
  shares_.clear();
  extrinsic_.resize(size + 1);
  double all = 0;
  for (std::size_t first = 0, last = 0; first < size; first = last) {
    double near = 0, far = 1, rate = 0;
    for (; last < size && begin[last].symbol == begin[first].symbol; ++last) {
      near += extrinsic_[last] = chances_[begin[last].entry] / (1.0 + begin[last].ratio);
      far -= chances_[begin[last].entry];
    }
    const double scale = 1 / (near + std::max(far, 1e-300));
    for (std::size_t term = first; term < last; ++term)
      rate += (extrinsic_[term] *= scale) * begin[term].density;
    if (first > 0) {
      const double joint = begin[first - 1].joint * extrinsic_[first - 1] * extrinsic_[first];
      shares_.back() += joint;
      rate += joint;
    }
    all += shares_.emplace_back(rate);
  }
  return std::max(all, 0.0);
}

void SymbolOdds::weigh_photons() {
  gains_.assign(chances_.size(), 0);
  for (const std::uint32_t entry : adjoining_) {
    const auto block = static_cast<std::size_t>(touched_.slots()[entry] / window_.block_slots());
    gains_[entry] -= levels_[block].on * live_joints_[entry] * chances_[entry + 1];
    gains_[entry + 1] -= levels_[block].on * live_joints_[entry] * chances_[entry];
  }
  Term* term = terms_.data();
  float last_ratio = 0, last_gain = 0;  // the flat top of a pulse needs one logarithm
  for (const Photon& photon : photons_) {
    const Term* const begin = term;
    const Term* const end = terms_.data() + photon.terms_end;
    const model::Event& event = *photon.event;
    const model::Channel& channel = light_->channels[event.channel];
    const double signal = levels_[photon.block].on * channel.keyed_share;
    const double steady = other_light(photon);
    const bool is_shared = begin < end && begin->symbol != end[-1].symbol;
    const double all = is_shared ? split_rate(begin, end) : 0;
    const double* share = shares_.data();
    for (double rest = steady; term < end; ++term) {
      if (is_shared && (term == begin || term->symbol != term[-1].symbol))
        rest = steady + signal * std::max(all - *share++, 0.0);
      const double joint = is_shared ? joints(begin, static_cast<std::size_t>(term - begin)) : 0;
      term->ratio = static_cast<float>(signal / rest * std::max(term->density + joint, 0.0));
      double hidden = term->hidden;
      if (term->follows || term->rest > 0) {
        // The share of the arrivals that are counted in the time between two dead times.
        const double load = std::min(signal * paralysed_rate_ * event.dead_time, 50.0);
        const double counted = 1 / (std::exp(load) - load);
        if (term->follows) term->ratio *= static_cast<float>(counted);
        hidden = term->follows ? counted * hidden : hidden + (1 - counted) * term->rest;
      }
      if (term->ratio != last_ratio) last_gain = std::log(1 + (last_ratio = term->ratio));
      gains_[term->entry] += light_->primary_share * event.count * last_gain + signal * hidden;
    }
  }
}

void SymbolOdds::weigh_symbols() {
  const std::int32_t* slots = touched_.slots();
  for (std::size_t index = 0; index < symbols_.size(); ++index) {
    Symbol& symbol = symbols_[index];
    const std::int32_t base = static_cast<std::int32_t>(index) * layout_.slots;
    // No branch here, since it would be unpredictable.
    double top = 0;
    std::int32_t best = base;
    const bool known = is_known(index);
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry) {
      const double gain = known ? gains_[entry] * chances_[entry] : gains_[entry];
      best += (slots[entry] - best) & -static_cast<std::int32_t>(gain > top);
      top = std::max(top, gain);
    }
    symbol.top = top;
    symbol.best = static_cast<std::size_t>(best - base);
    if (known) continue;
    // Single precision is enough until it would underflow.
    const auto odds_of = [&](double gain) {
      const double below = gain - symbol.top;
      return below > -80 ? std::exp(static_cast<float>(below)) : std::exp(std::max(below, -690.0));
    };
    const double empty = odds_of(0);
    double sum = (layout_.order - static_cast<double>(symbol.end - symbol.begin)) * empty;
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry)
      sum += chances_[entry] = odds_of(gains_[entry]);
    const double scale = 1 / sum;
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry) chances_[entry] *= scale;
    symbol.empty_chance = empty * scale;
    symbol.sum = sum / layout_.order;
  }
}

void SymbolOdds::tally() {
  by_block_.resize(window_.blocks());
  for (std::size_t block = 0; block < by_block_.size(); ++block) {
    const auto size =
        static_cast<double>(std::min(window_.block, window_.size - block * window_.block));
    by_block_[block] = {{0, size * pulse_total_}, {0, size * layout_.slots}};
  }
  const auto size = static_cast<double>(window_.size);
  by_channel_.assign(light_->channels.size(),
                     {{0, size * pulse_total_}, {0, size * layout_.slots}});
  const Term* term = terms_.data();
  for (const Photon& photon : photons_) {
    const model::Event& event = *photon.event;
    const model::Channel& channel = light_->channels[event.channel];
    const Term* const begin = term;
    double keyed = 0, following = 0, hidden = 0;
    for (; term < terms_.data() + photon.terms_end; ++term) {
      const double own = chances_[term->entry] * (term->ratio / (1 + term->ratio));
      // Only a pulse's first count shows its level, since more light may bring fewer of the others.
      (term->follows ? following : keyed) += own;
      if (!term->follows) hidden += chances_[term->entry] * (term->hidden + term->rest);
    }
    if (joint_total_ != 0 && begin < term && begin->symbol != term[-1].symbol) {
      // Both symbols have counted the light where their pulses join, so compute its share afresh.
      const model::Levels levels = levels_[photon.block];
      const double rate = levels.on * channel.keyed_share * split_rate(begin, term);
      keyed = rate / (rate + other_light(photon)) - following;
    }
    keyed = model::limited(keyed, 0, 1);
    double steady = photon.inside ? std::max(1 - keyed - following, 0.0) : 0;
    if (event.afterpulses > 0 || photon.beside > 0)
      steady *= levels_[photon.block].off * channel.off_share / other_light(photon);
    const double count = light_->primary_share * event.count;
    LightTally& block = by_block_[photon.block];
    LightTally& detector = by_channel_[event.channel];
    for (LightTally* each : {&block, &detector}) {
      each->signal.photons += count * keyed;
      each->background.photons += count * steady;
    }
    if (event.dead_time == 0) continue;
    const double dead = photon.inside ? channel.blinded * light_->dead_span(event).width() : 0;
    block.signal.live -= hidden * channel.keyed_share;
    block.background.live -= dead * channel.off_share;
    detector.signal.live -= hidden;
    detector.background.live -= dead;
  }
  for (const std::uint32_t entry : adjoining_) {
    const double joint = live_joints_[entry] * chances_[entry] * chances_[entry + 1];
    by_block_[static_cast<std::size_t>(touched_.slots()[entry] / window_.block_slots())]
        .signal.live += joint;
    for (LightTally& detector : by_channel_) detector.signal.live += joint;
  }
}

void SymbolOdds::weigh(const std::vector<model::Levels>& levels) {
  levels_ = levels;
  weigh_photons();
  weigh_symbols();
  tally();
}

void SymbolOdds::settle(std::vector<model::Levels>& levels, bool steady) {
  std::vector<Exposure> signal(levels.size()), background(levels.size());
  double last_step = 0;
  for (int pass = 1; pass <= most_passes; ++pass) {
    weigh(levels);
    for (std::size_t block = 0; block < levels.size(); ++block) {
      signal[block] = by_block_[block].signal;
      background[block] = by_block_[block].background;
    }
    const std::vector<double> on = smooth_rates(signal, steady),
                              off = smooth_rates(background, steady);
    double change = 0;
    for (std::size_t block = 0; block < levels.size(); ++block) {
      const model::Levels old = levels[block];
      const model::Levels fitted = levels[block] = {std::max(on[block], least_signal), off[block]};
      if (block > 0 && fitted.on == levels[block - 1].on && old.on == levels_[block - 1].on)
        continue;
      const double weight = std::log1p(fitted.on / fitted.off) / std::log1p(old.on / old.off);
      change = std::max({change, std::abs(weight - 1), std::abs(fitted.on / old.on - 1) / 3});
    }
    if (!overlap_ && change < settled_share) return;
    if (!overlap_) continue;
    // With overlapping pulses the levels converge only linearly, so use Aitken's extrapolation. The
    // ratio of two steps gives the rate of convergence.
    double step = 0;
    for (std::size_t block = 0; block < levels.size(); ++block)
      step += levels[block].on - levels_[block].on;
    const double ratio = model::limited(step / std::exchange(last_step, step), 0, slowest_pass);
    if (pass >= passes_if_overlapping && change < settled_share * (1 - ratio)) return;
    for (std::size_t block = 0; pass % 3 == 0 && pass < most_passes && block < levels.size();
         ++block) {
      const auto extrapolate = [&](double now, double before) {
        return model::limited(now + (now - before) * ratio / (1 - ratio), now / 2, 2 * now);
      };
      levels[block] = {extrapolate(levels[block].on, levels_[block].on),
                       extrapolate(levels[block].off, levels_[block].off)};
    }
  }
}

double SymbolOdds::against_darkness(std::size_t symbol) const {
  return symbols_[symbol].top + std::log(symbols_[symbol].sum) -
         levels_[symbol / window_.block].on * pulse_total_;
}

double SymbolOdds::against_steady_light(std::size_t block) const {
  const double signal = levels_[block].on * pulse_total_;
  const double each_photon = std::log1p(signal / layout_.slots / levels_[block].off);
  double sum = 0;
  for (std::size_t symbol = block * window_.block;
       symbol < std::min((block + 1) * window_.block, window_.size); ++symbol)
    sum += against_darkness(symbol) + signal - symbols_[symbol].photons * each_photon;
  return sum;
}

double SymbolOdds::log_likelihood() const {
  double sum = 0;
  for (std::size_t index = 0; index < symbols_.size(); ++index) {
    sum += against_darkness(index) - levels_[index / window_.block].off * layout_.slots;
  }
  const Term* end = terms_.data();
  for (const Photon& photon : photons_) {
    const Term* const begin = std::exchange(end, terms_.data() + photon.terms_end);
    const model::Event& event = *photon.event;
    const model::Channel& channel = light_->channels[event.channel];
    const double background =
        std::max(levels_[photon.block].off * channel.off_share, model::least_rate);
    const double steady = other_light(photon);
    const double count = light_->primary_share * event.count;
    if (photon.inside)
      sum += count * std::log(steady) +
             background * channel.blinded * light_->dead_span(event).width();
    if (begin == end || begin->symbol == end[-1].symbol) continue;
    // Bethe's correction, since each symbol has counted the photon.
    const double signal = levels_[photon.block].on * channel.keyed_share;
    const double rate = steady + signal * split_rate(begin, end);
    double factor = rate / steady;
    for (const double share : shares_) factor *= std::max(rate - signal * share, steady) / rate;
    sum += count * std::log(factor);
  }
  for (const std::uint32_t entry : adjoining_) {
    const auto block = static_cast<std::size_t>(touched_.slots()[entry] / window_.block_slots());
    sum += levels_[block].on * live_joints_[entry] * chances_[entry] * chances_[entry + 1];
  }
  return sum;
}

double SymbolOdds::chance_of(std::int32_t slot) const {
  const auto index = static_cast<std::size_t>(slot / layout_.slots);
  const int value = slot % layout_.slots;
  if (is_known(index)) return value == layout_.values[window_.first + index] ? 1 : 0;
  const Symbol& symbol = symbols_[index];
  const std::int32_t* end = touched_.slots() + symbol.end;
  const std::int32_t* entry = std::lower_bound(touched_.slots() + symbol.begin, end, slot);
  if (entry < end && *entry == slot)
    return chances_[static_cast<std::size_t>(entry - touched_.slots())];
  return value < layout_.order ? symbol.empty_chance : 0;
}

void SymbolOdds::add_stray_light(const model::LonePulse& pulse, StrayLight& stray) const {
  const double half_bin = std::max(light_->bin / 2, 1e-6);
  const std::int32_t size = static_cast<std::int32_t>(window_.size) * layout_.slots;
  const Term* end = terms_.data();
  for (const Photon& photon : photons_) {
    const Term* const begin = std::exchange(end, terms_.data() + photon.terms_end);
    const model::Event& event = *photon.event;
    const model::Channel& channel = light_->channels[event.channel];
    const model::Levels levels = levels_[photon.block];
    const double steady = other_light(photon);
    const double all = split_rate(begin, end);
    const model::Range dead = light_->dead_span(event);
    const model::Range near = StrayLight::lags.widened(half_bin);
    const std::int32_t last = std::min(slot_at(photon.place + dead.high - near.low), size - 1);
    for (std::int32_t slot = std::max(slot_at(photon.place - near.high) + 1, 0); slot <= last;
         ++slot) {
      const double chance = chance_of(slot), lag = photon.place - slot;
      double keyed = all + std::max(pulse.density(lag), 0.0);
      const double* share = shares_.data();
      for (const Term* term = begin; term < end; ++term) {
        if (touched_.slots()[term->entry] == slot)
          keyed += joints(begin, static_cast<std::size_t>(term - begin));
        if (term > begin && term->symbol == term[-1].symbol) continue;
        if (term->symbol == static_cast<std::uint32_t>(slot / layout_.slots)) keyed -= *share;
        ++share;
      }
      const double rate = steady / channel.keyed_share + levels.on * std::max(keyed, 0.0);
      stray.add_photons(model::Range{lag, lag}.widened(half_bin),
                        light_->primary_share * event.count, chance / rate);
      if (event.dead_time > 0)
        stray.add_dead_time({lag + dead.low, lag + dead.high},
                            chance * channel.blinded * channel.keyed_share);
    }
  }
  for (std::size_t symbol = 0; symbol < window_.size; ++symbol)
    stray.add_pulse(levels_[symbol / window_.block].on * pulse_total_);
}

std::vector<std::int32_t> SymbolOdds::likely_pulses() const {
  std::vector<std::int32_t> found;
  for (const Symbol& symbol : symbols_) {
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry) {
      if (chances_[entry] > 0.5) found.push_back(touched_.slots()[entry]);
    }
  }
  return found;
}

void SymbolOdds::append(std::size_t first, std::size_t last, Frame& frame) const {
  const auto order = static_cast<std::size_t>(layout_.order);
  const auto bits = static_cast<std::size_t>(layout_.bits);
  const auto room = [&](auto& values, std::size_t per_symbol) {
    values.resize(values.size() + (last - first) * per_symbol);
    return values.data() + (values.size() - (last - first) * per_symbol);
  };
  float* slot_llr = room(frame.slot_llr, order);
  float* llr = room(frame.llr, bits);
  std::uint8_t* likelier = room(frame.bits, bits);
  std::uint8_t* values = room(frame.symbols, 1);
  std::uint64_t* photons = room(frame.payload, 1);
  for (std::size_t index = first; index < last; ++index, slot_llr += order) {
    const Symbol& symbol = symbols_[index];
    const double signal =
        levels_[static_cast<std::uint32_t>(index) / static_cast<std::uint32_t>(window_.block)].on *
        pulse_total_;
    std::fill_n(slot_llr, order, static_cast<float>(signal));
    std::array<double, 16> chances;  // of each value of each bit
    chances.fill(symbol.empty_chance * layout_.order / 2);
    for (std::size_t entry = symbol.begin; entry < symbol.end; ++entry) {
      const std::size_t value = static_cast<std::size_t>(touched_.slots()[entry]) -
                                index * static_cast<std::size_t>(layout_.slots);
      slot_llr[value] = static_cast<float>(signal - gains_[entry]);
      const double gained = std::max(chances_[entry] - symbol.empty_chance, 0.0);
      for (std::size_t bit = 0; bit < bits; ++bit) chances[2 * bit + (value >> bit & 1)] += gained;
    }
    for (std::size_t bit = bits; bit-- > 0;) {
      const double odds = chances[2 * bit] / chances[2 * bit + 1];
      const bool is_modest = odds > 1e-30 && odds < 1e30;
      const float own =
          is_modest ? std::log(static_cast<float>(odds)) : static_cast<float>(std::log(odds));
      *llr++ = own;
      *likelier++ = own < 0 ? 1 : 0;
    }
    *values++ = static_cast<std::uint8_t>(symbol.best);
    *photons++ = static_cast<std::uint64_t>(std::llround(symbol.photons));
  }
}

}  // namespace photonsync::pulses

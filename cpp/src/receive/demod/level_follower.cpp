#include "receive/demod/level_follower.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "receive/tuning.hpp"

namespace photonsync::demod {
namespace {

// The last window's levels are a prior with the weight of this many known slots each.
constexpr double carried_slots = 64;

// Numbers the distinct keys in the order that they come.
template <std::size_t Size>
class Numbering {
 public:
  using Key = std::array<int, Size>;
  /// Calls `add()` for a key that is new.
  template <typename Add>
  std::uint16_t of(const Key& key, const Add& add) {
    if (last_ == nullptr || last_->first != key) {
      const auto [place, is_new] = numbers_.try_emplace(key, numbers_.size());
      if (is_new) add();
      last_ = &*place;
    }
    return static_cast<std::uint16_t>(last_->second);
  }

 private:
  std::map<Key, std::size_t> numbers_;
  const std::pair<const Key, std::size_t>* last_ = nullptr;
};

int nearest_step(double value, double step) { return static_cast<int>(std::lround(value / step)); }

// Levels that share this key differ by about `step`, as a share. In bright light a background must
// be right to that share of the signal.
std::array<int, 2> level_key(const Context& context, Levels levels, double step) {
  const Levels own = context.of(levels);
  const double glare = std::log(own.off / levels.off) +
                       (own.off - levels.off) / (own.on - own.off + levels.on - levels.off) * 2;
  return {nearest_step(std::log(context.gain * context.dimming), step), nearest_step(glare, step)};
}

}  // namespace

void LevelFollower::reset(std::size_t size, const std::uint8_t* known, std::size_t known_size) {
  size_ = size;
  known_ = known;
  known_size_ = known_size;
  steps_.clear();
  erased_.clear();
  keyed_.assign(size, true);
}

Context LevelFollower::known_context(std::size_t slot, Context context) const {
  const model::SlotGate& gate = model_.gate;
  const auto excess = [&](std::size_t other) {
    return other < known_size_ ? known_[other] - 0.5 : 0;
  };
  context.on_chance = known_[slot];
  const bool on = known_[slot] == 1;
  const double leak = gate.from_last(on) * excess(slot - 1) + gate.from_next(on) * excess(slot + 1);
  context.neighbours = 0.5 + leak / std::max(gate.from_others(on), 1e-9);
  return context;
}

void LevelFollower::classify(std::size_t size, const Ladder* forget) {
  contexts_.assign(1, {});
  contexts_[0].on_chance = contexts_[0].neighbours = lit_share_;
  context_of_.assign(size, 0);
  // Known slots in steady light differ only by their own value and their neighbours'.
  std::array<std::uint16_t, 8> by_neighbours{};
  for (std::size_t slot = 0; steady() && slot < std::min(known_size_, size); ++slot) {
    const std::size_t before = slot > 0 ? known_[slot - 1] : 0;
    const std::size_t after = slot + 1 < known_size_ ? known_[slot + 1] : 0;
    std::uint16_t& number =
        by_neighbours[known_[slot] + (model_.gate.own < 0.99 ? 2 * before + 4 * after : 0)];
    if (number == 0) {
      number = static_cast<std::uint16_t>(contexts_.size());
      contexts_.push_back(known_context(slot, {}));
    }
    context_of_[slot] = number;
  }
  Numbering<4> numbering;
  for (std::size_t slot = 0; !steady() && slot < size; ++slot) {
    const Step& step = steps_[slot / LevelChain::stride];
    Context context = forget ? forget->without(step.mean) : step.mean;
    if (slot < known_size_) {
      context = known_context(slot, context);
    } else if (std::abs(context.on_chance - 0.5) > 0.4375) {
      // A whole run shares one context, so round away the uncertainty at its beginning.
      context.neighbours = std::round(context.on_chance);
      context.on_chance = 0.01 + 0.98 * context.neighbours;
    }
    const auto [gain, glare] = level_key(context, model_.levels, forget ? 0.12 : 0.06);
    // A slot that was not recorded is given no light to be explained by.
    const bool silent = !forget && step.unrecorded > 0.5;
    if (silent) context = {0, 0, 1, 0, 1e-9};
    const int bits = silent               ? -2
                     : slot < known_size_ ? 16 + known_[slot]
                                          : nearest_step(context.on_chance, 0.125);
    const int leak = model_.gate.own < 0.99 ? nearest_step(context.neighbours, 0.125) : 0;
    context_of_[slot] =
        1 + numbering.of({gain, glare, bits, leak}, [&] { contexts_.push_back(context); });
  }
  classes_.sort(*counts_, size, contexts_, context_of_);
}

Levels LevelFollower::levels_of_known(const model::SlotCounts& counts,
                                      const model::SlotGate& gate) {
  counts_ = &counts;
  model_ = {gate, {}, {}, 0};
  steps_.clear();
  classify(known_size_);
  // The fit begins from the median rates, which no flash can move.
  std::array<std::vector<float>, 2> rates;
  for (std::size_t slot = 0; slot < known_size_; ++slot) {
    rates[known_[slot]].push_back(counts.shared[slot] / std::max(counts.live[slot], 1e-3F));
  }
  const auto median = [](std::vector<float>& values) {
    if (values.empty()) return 0.0;
    std::nth_element(values.data(), values.data() + values.size() / 2,
                     values.data() + values.size());
    return static_cast<double>(values[values.size() / 2]);
  };
  const double off = median(rates[0]) + 0.3;
  const Levels rough{std::max(median(rates[1]), off + 0.5), off};
  model_.levels = rough;
  model_.gain_error = 0.2;
  classes_.fit(model_, rough, 0.5);
  return model_.levels;
}

void LevelFollower::follow(const model::SlotCounts& counts, const model::SlotGate& gate,
                           Levels prior, bool informative) {
  counts_ = &counts;
  steps_.clear();
  background_changes_ = false;
  const double prior_slots = known_size_ > 0 ? 0.01 : 1;
  // Light that leaks between slots makes each say less about the levels than a slot alone would.
  const double signal = prior.on - prior.off;
  const double noise = (prior.on + prior.off) / (2 * signal * signal);
  const double correlation =
      (noise + 0.25) / (noise + gate.own * gate.own / 4 + gate.leak_variance(false));

  // A first fit allows for levels that have moved since the prior, by far more than their noise.
  model_ = {gate, prior, {}, prior.on > 30 ? 0.15 : 0};
  classify(size_);
  if (model_.gain_error > 0) classes_.fit(model_, prior, prior_slots);
  model_.gain_error = 0;
  errors_ = classes_.fit(model_, prior, prior_slots);
  if (!informative) return trust_.assign(size_, 1);
  const Levels now = model_.levels;
  const bool moved = std::abs(std::log((now.on - now.off) / signal)) > 0.5 && known_size_ == 0;
  if ((!moved && classes_.look_steady(model_, correlation)) ||
      !follow_changes(prior, correlation, !moved)) {
    for (int round = 0; round < 4 && classes_.fit_scatter(model_); ++round) {
      errors_ = classes_.fit(model_, prior, prior_slots);
    }
  }
  find_outliers();
}

// The background is below the light of every few slots, by at most the signal.
Ladder LevelFollower::background_ladder() const {
  const double signal = model_.levels.on - model_.levels.off;
  model::Range range{model_.levels.off, model_.levels.off};
  constexpr std::size_t few = 8;
  for (std::size_t first = 0; first + few <= size_; first += few) {
    std::array<float, few> rates;
    for (std::size_t slot = 0; slot < few; ++slot) {
      rates[slot] = counts_->shared[first + slot] / std::max(counts_->live[first + slot], 1e-3F);
    }
    std::nth_element(rates.begin(), rates.begin() + few / 4, rates.end());
    range = {std::min<double>(range.low, rates[few / 4]),
             std::max<double>(range.high, rates[few / 4])};
  }
  return Ladder({range.low - signal / 2, range.high + std::sqrt(range.high) + 0.5},
                model_.levels.off);
}

void LevelFollower::take_chain(const Ladder& ladder, LevelChain::Dynamics& dynamics) {
  const std::vector<ChainMoments>& moments = chain_.smooth(dynamics);
  steps_.resize(moments.size());
  for (std::size_t index = 0; index < steps_.size(); ++index) {
    const ChainMoments& own = moments[index];
    Step& step = steps_[index];
    step.mean = ladder.at(own.mean, step.mean);
    // The slots of a run never count as known.
    step.mean.neighbours = step.mean.on_chance = 0.5 + 0.49 * (own.mode[ones] - own.mode[zeros]);
    step.unrecorded = own.mode[unrecorded];
    // A two-point quadrature that matches the posterior's first three moments.
    const double variance = std::max<double>(own.variance, 1e-6) * tuning::level_variance_factor;
    const double skew = own.third / (2 * variance);
    const double reach = std::sqrt(variance + skew * skew);
    step.nodes = {ladder.at(own.mean + skew - reach, step.mean),
                  ladder.at(own.mean + skew + reach, step.mean)};
    step.upper_chance = (1 - skew / reach) / 2;
  }
}

bool LevelFollower::follow_changes(Levels prior, double correlation, bool may_be_steady) {
  constexpr double gain_needed = tuning::change_nats;
  const CountModel steady_model = model_;
  const double steady_evidence = classes_.log_likelihood(Ladder().widened(0, model_)) / correlation;

  model_.levels = prior;
  std::array<Ladder, 3> ladders{Ladder(Ladder::signal), Ladder(), Ladder(Ladder::all_light)};
  std::array<LevelChain::Dynamics, 3> dynamics;
  const auto observe = [&](Ladder::Level level) {
    if (!steady()) classify(size_, &ladders[level]);
    if (level == Ladder::background) ladders[level] = background_ladder();
    chain_.observe(classes_, model_, ladders[level], correlation);
  };
  const auto changes = [&](Ladder::Level level, double needed) {
    observe(level);
    dynamics[level] = chain_.best_dynamics();
    return dynamics[level].evidence > dynamics[level].steady_evidence + needed;
  };
  const auto take = [&](Ladder::Level level) { take_chain(ladders[level], dynamics[level]); };
  const auto refit = [&] {
    classify(size_);
    model_.gain_error = 0.05;
    errors_ = classes_.fit(model_, prior, known_size_ > 0 ? 1 : carried_slots);
    model_.gain_error = 0;
  };
  const auto leads = [&](Ladder::Level level, Ladder::Level other, double by) {
    return dynamics[level].evidence > dynamics[other].evidence + by;
  };
  ladders[Ladder::background] = background_ladder();
  const bool fades = changes(Ladder::signal, gain_needed);
  // All the light can dim only where there is a background to show it.
  const bool dims = fades && prior.off > 0.01 * prior.on &&
                    changes(Ladder::all_light, gain_needed) &&
                    leads(Ladder::all_light, Ladder::signal, gain_needed);
  Ladder::Level first = dims ? Ladder::all_light : Ladder::signal;
  const bool background_varies = changes(Ladder::background, gain_needed);
  bool both = false;
  if (!background_varies && leads(Ladder::background, first, -gain_needed)) {
    // The background is constant, and has only corrected the prior. Otherwise a faint signal would
    // absorb the background that a run of zeros shows.
    dynamics[Ladder::background] = {};
    take(Ladder::background);
    for (Step& step : steps_) step.mean.glare = 0;
    refit();
    changes(first = Ladder::signal, 0);
  } else {
    if (leads(Ladder::background, first, 0)) first = Ladder::background;
    if (first != Ladder::background) observe(first);
    take(first);
    refit();
    const Ladder::Level second = first == Ladder::background ? Ladder::signal : Ladder::background;
    both = changes(second, 2 * gain_needed);
    if (both) {
      take(second);
      refit();
      changes(first, 0);
    } else {
      observe(first);
    }
  }
  take(first);
  // Zeros do not show the signal, which stays as it was last seen.
  if (known_size_ == 0 && std::all_of(steps_.begin(), steps_.end(), [](const Step& step) {
        return step.mean.on_chance < 0.25;
      })) {
    for (Step& step : steps_) step.mean.gain = step.nodes[0].gain = step.nodes[1].gain = 1;
    model_.levels.on = model_.levels.off + prior.on - prior.off;
  }

  if (may_be_steady && dynamics[first].evidence < steady_evidence) {
    model_ = steady_model;
    steps_.clear();
    classify(size_);
    return false;
  }
  background_changes_ = first != Ladder::signal || both;
  classify(size_);
  return true;
}

void LevelFollower::find_outliers() {
  CountModel loose = model_;
  // Allow for error in the levels, which exceeds shot noise in bright light.
  loose.gain_error = steady() ? 0.02 : 0.15;
  std::vector<float> trust(classes_.classes().size());
  classes_.explain(loose, [&](std::size_t index, const auto&, const auto& posterior) {
    trust[index] = static_cast<float>(1 - posterior.flash);
  });
  trust_.resize(size_);
  erased_.clear();
  keyed_.assign(size_, true);
  // A flash may extend past its slot, and the clock may be a little off.
  const double margin =
      0.05 + 3 * std::max(model_.gate.before, model_.gate.after) * (model_.gate.delay == 0);
  for (std::size_t slot = 0; slot < size_; ++slot) {
    trust_[slot] = trust[classes_.class_of()[slot]];
    if (!steady()) {
      const Step& step = steps_[slot / LevelChain::stride];
      const Levels here = step.mean.of(model_.levels);
      // The recorder may stop and start in mid-slot, which leaves a lit one looking dark.
      for (const std::size_t other : {slot - 1, slot, slot + 1}) {
        if (other >= size_ || counts_->whole[other] > 0) continue;
        if (counts_->shared[slot] > (here.on + here.off) / 2) continue;
        for (const std::size_t near : {other - 1, other + 1}) {
          if (near >= size_ || counts_->whole[near] > 0) continue;
          const double unrecorded = steps_[near / LevelChain::stride].unrecorded;
          trust_[slot] = std::min(trust_[slot], static_cast<float>(std::max(1 - unrecorded, 0.0)));
        }
      }
      const bool shows = std::sqrt(here.on) - std::sqrt(here.off) > 0.15;
      keyed_[slot] = slot < known_size_ ||
                     (shows && step.unrecorded < 0.5 && std::abs(step.mean.on_chance - 0.5) < 0.25);
    }
    if (trust_[slot] >= 0.5F) continue;
    const double place = static_cast<double>(slot) + model_.gate.delay;
    erased_.push_back({place - margin, place + 1 + margin});
  }
}

double LevelFollower::mean_light() const {
  double sum = 0;
  for (const CountClasses::Class& each : classes_.classes()) {
    sum += each.slots * contexts_[each.context].gain * contexts_[each.context].dimming *
           contexts_[each.context].on_chance;
  }
  return sum / static_cast<double>(size_);
}

double LevelFollower::dispersion() const {
  CountModel plain = model_;
  plain.scatter = {};
  const auto seen = model_.laws({});
  const auto stated = plain.laws({});
  return std::sqrt(seen[0].dispersion() * seen[1].dispersion() /
                   (stated[0].dispersion() * stated[1].dispersion()));
}

void LevelFollower::describe(View view, Levels levels, model::SlotConditions& slots) const {
  slots.reset(size_, levels);
  slots.erased = erased_;
  // Each level needs tables of its own, so there must not be too many.
  constexpr std::size_t most_levels = 256;
  for (double step = view == View::rough ? 0.25 : 0.06; !steady(); step *= 2) {
    Numbering<2> numbering;
    slots.levels.clear();
    for (std::size_t index = 0; index < steps_.size(); ++index) {
      const Step& own = steps_[index];
      const Context& context =
          view == View::rough ? own.mean : own.nodes[view == View::upper ? 1 : 0];
      const std::uint16_t level = numbering.of(level_key(context, levels, step),
                                               [&] { slots.levels.push_back(context.of(levels)); });
      for (std::size_t slot = index * LevelChain::stride;
           slot < std::min((index + 1) * LevelChain::stride, size_); ++slot) {
        slots.level[slot] = level;
        slots.on_chance[slot] = static_cast<float>(own.mean.on_chance);
      }
    }
    if (slots.levels.size() <= most_levels) break;
  }
  std::copy_n(known_, known_size_, slots.on_chance.begin());
}

}  // namespace photonsync::demod

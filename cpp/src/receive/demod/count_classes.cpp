#include "receive/demod/count_classes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "receive/tuning.hpp"

namespace photonsync::demod {
namespace {

// A symmetric matrix over the background and the signal.
struct Information {
  double first = 0, both = 0, second = 0;

  void add(double weight, double a, double b) {
    first += weight * a * a;
    both += weight * a * b;
    second += weight * b * b;
  }
  Information less(double share, const Information& other) const {
    return {first - share * other.first, both - share * other.both, second - share * other.second};
  }
  double determinant() const { return first * second - both * both; }
};

}  // namespace

Levels Context::of(Levels window) const {
  const double off = std::max(window.off + glare, glare < 0 ? 1e-4 : model::least_rate);
  return {dimming * (off + gain * (window.on - window.off)), dimming * off};
}

std::array<model::CountLaw, 2> CountModel::laws(const Context& context) const {
  const double off = context.of(levels).off;
  const double signal = levels.on - levels.off;
  // In a run of equal bits, the neighbours' light does not vary.
  const bool known = context.on_chance == 0 || context.on_chance == 1;
  const double mixed = known ? 1 : 4 * context.neighbours * (1 - context.neighbours);
  const double power = std::pow(signal * context.gain * context.dimming, 2);
  const auto law = [&](bool on) {
    const double leak = power * gate.leak_variance(on) * mixed;
    const double caught = signal * share(context, on);
    const double unsure = gain_error * (dims ? off + caught : caught);
    return model::CountLaw(off + caught, leak + unsure * unsure + (on ? scatter.on : scatter.off));
  };
  return {law(false), law(true)};
}

void CountClasses::sort(const model::SlotCounts& counts, std::size_t size,
                        const std::vector<Context>& contexts,
                        const std::vector<std::uint16_t>& context_of) {
  contexts_ = contexts;
  classes_.clear();
  keys_.clear();
  class_of_.resize(size);
  int bits = 4;
  while (std::size_t{1} << bits < 2 * size) ++bits;
  places_.assign(std::size_t{1} << bits, 0);
  // Most slots are live throughout, have the first context, and hold a few whole photons.
  constexpr std::uint32_t few = 32;
  std::array<std::uint32_t, few> usual_class{}, usual_slots{};
  for (std::size_t slot = 0; slot < size; ++slot) {
    const auto photons = static_cast<std::uint32_t>(std::min(counts.shared[slot], few - 0.5F));
    const bool is_usual = static_cast<float>(photons) == counts.shared[slot] &&
                          counts.live[slot] == 1 && context_of[slot] == 0;
    if (is_usual && usual_slots[photons]++ > 0) {
      class_of_[slot] = usual_class[photons];
      continue;
    }
    // Steps of the square root are a third of Poisson's deviation, however bright the light.
    const auto step = [](float value, float steps) {
      return static_cast<std::uint64_t>(
          static_cast<std::int32_t>(std::sqrt(value) * steps + 0.99F));
    };
    const std::uint64_t key =
        step(counts.shared[slot], 6) << 24 | step(counts.live[slot], 24) << 16 | context_of[slot];
    std::size_t place = key * 0x9E3779B97F4A7C15 >> (64 - bits);
    while (places_[place] != 0 && keys_[places_[place] - 1] != key) {
      place = (place + 1) % places_.size();
    }
    if (places_[place] == 0) {
      keys_.push_back(key);
      classes_.push_back({0, 0, 0, context_of[slot], 0});
      places_[place] = static_cast<std::uint32_t>(keys_.size());
    }
    Class& group = classes_[class_of_[slot] = places_[place] - 1];
    group.count += counts.shared[slot];
    group.live += counts.live[slot];
    group.slots += 1;
    if (is_usual) usual_class[photons] = class_of_[slot];
  }
  for (std::uint32_t photons = 0; photons < few; ++photons) {
    if (usual_slots[photons] == 0) continue;
    Class& group = classes_[usual_class[photons]];
    const double more = usual_slots[photons] - 1;
    group.count += more * photons;
    group.live += more;
    group.slots += more;
  }
  for (Class& group : classes_) {
    group.count /= group.slots;
    group.live /= group.slots;
    group.log_flash = std::log(tuning::flash_chance) +
                      model::CountLaw::log_outlier_chance(group.count, group.live);
  }
  by_context_.resize(classes_.size());
  std::iota(by_context_.begin(), by_context_.end(), 0);
  std::stable_sort(by_context_.begin(), by_context_.end(),
                   [&](auto a, auto b) { return classes_[a].context < classes_[b].context; });
}

CountClasses::Posterior CountClasses::posterior(const Class& group,
                                                const std::array<model::CountLaw, 2>& laws,
                                                double on_chance) {
  constexpr double never = -1e300;
  const double off = on_chance < 1 ? laws[0].log_chance(group.count, group.live) : never;
  const double on = on_chance > 0 ? laws[1].log_chance(group.count, group.live) : never;
  const double flash = group.count > laws[1].rate() * group.live ? group.log_flash : never;
  const double top = std::max({off, on, flash});
  const auto chance = [top](double log) {
    return log == top ? 1 : log < top - 40 ? 0 : std::exp(log - top);
  };
  const std::array<double, 3> terms{(1 - on_chance) * chance(off), on_chance * chance(on),
                                    chance(flash)};
  const double sum = terms[0] + terms[1] + terms[2];
  return {{terms[0] / sum, terms[1] / sum}, terms[2] / sum, top, sum};
}

// Newton's method, with Louis's observed information: the complete less the missing information.
CountClasses::Errors CountClasses::fit(CountModel& model, Levels prior, double prior_slots) const {
  const double least = 0.01 / static_cast<double>(class_of_.size());
  Information observed;
  for (int round = 0; round < 30; ++round) {
    const double off = model.levels.off;
    const double signal = model.levels.on - off;
    Information complete, missing;
    std::array<double, 2> slope{};
    const auto add = [&](double slots, double dimming, double share, double live, double variance,
                         double excess) {
      complete.add(slots * live / variance, dimming, share);
      slope[0] += slots * excess / variance * dimming;
      slope[1] += slots * excess / variance * share;
    };
    add(prior_slots, 1, 0, 1, std::max(off, prior.off), prior.off - off);
    add(prior_slots, 1, 1, 1, model.levels.on, prior.on - model.levels.on);
    explain(model, [&](std::size_t index, const auto& laws, const Posterior& posterior) {
      const Class& group = classes_[index];
      const double dimming = contexts_[group.context].dimming;
      std::array<double, 2> apart{};
      for (const std::size_t on : {0U, 1U}) {
        const double share = model.share(contexts_[group.context], on == 1);
        const double variance = laws[on].rate() * laws[on].dispersion(group.live);
        const double excess = group.count - laws[on].rate() * group.live;
        add(group.slots * posterior.chances[on], dimming, share, group.live, variance, excess);
        apart = {excess / variance * dimming - apart[0], excess / variance * share - apart[1]};
      }
      missing.add(group.slots * posterior.chances[0] * posterior.chances[1], apart[0], apart[1]);
    });
    // Far from the peak the difference may not be positive, and a shorter step is safe.
    double share = 1;
    do {
      observed = complete.less(share, missing);
      share = share > 0.1 ? share * 0.8 : 0;
    } while (observed.first < complete.first / 30 ||
             observed.determinant() < complete.determinant() / 100);
    const double off_step =
        (observed.second * slope[0] - observed.both * slope[1]) / observed.determinant();
    const double next_off = std::max({off + off_step, off / 3, least});
    const double step = (slope[1] - observed.both * (next_off - off)) / observed.second;
    const double next_signal =
        std::max({std::min(signal + step, 3 * signal), signal / 3, 0.01 * std::sqrt(next_off)});
    model.levels = {next_off + next_signal, next_off};
    // The gain in log-likelihood is about half of this.
    if (std::abs(slope[0] * (next_off - off) + slope[1] * (next_signal - signal)) < 0.2) break;
  }
  return {std::sqrt(observed.second / observed.determinant()),
          std::sqrt(observed.first / observed.determinant())};
}

bool CountClasses::fit_scatter(CountModel& model) const {
  struct Sums {
    double excess = 0, variance = 0, exposure = 0;
  };
  std::array<Sums, 2> sums;
  explain(model, [&](std::size_t index, const auto& laws, const Posterior& posterior) {
    const Class& group = classes_[index];
    for (const std::size_t on : {0U, 1U}) {
      const double mean = laws[on].rate() * group.live;
      const double variance = mean * laws[on].dispersion(group.live);
      const double slots = group.slots * posterior.chances[on];
      const double excess = (group.count - mean) * (group.count - mean) - variance;
      sums[on].excess += slots * excess;
      sums[on].variance += slots * std::max(excess * excess, variance * (1 + 2 * variance));
      sums[on].exposure += slots * group.live * group.live;
    }
  });
  bool significant = false;
  for (const std::size_t on : {0U, 1U}) {
    if (!(sums[on].excess > 3 * std::sqrt(sums[on].variance))) continue;
    (on == 1 ? model.scatter.on : model.scatter.off) += sums[on].excess / sums[on].exposure;
    significant = true;
  }
  return significant;
}

double CountClasses::log_likelihood(const CountModel& model) const {
  double sum = 0;
  explain(model, [&](std::size_t index, const auto&, const Posterior& posterior) {
    sum += classes_[index].slots * (posterior.log_scale + std::log(posterior.likelihood));
  });
  return sum;
}

// Compares block sums of four kinds of residual with those of slots in random order.
bool CountClasses::look_steady(const CountModel& model, double correlation) const {
  using Residuals = std::array<float, 4>;
  std::vector<Residuals> residuals(classes_.size());
  explain(model, [&](std::size_t index, const auto& laws, const Posterior& posterior) {
    const Class& group = classes_[index];
    const auto excess = [&](std::size_t on) {
      return posterior.chances[on] * (group.count - laws[on].rate() * group.live) /
             std::sqrt(1 + laws[on].rate() * group.live * laws[on].dispersion(group.live));
    };
    const double prior = contexts_[group.context].on_chance;
    const double contrast = std::min(std::sqrt(laws[1].rate()) - std::sqrt(laws[0].rate()), 2.0);
    const double ones = posterior.chances[1] * (1 - prior) - posterior.chances[0] * prior;
    residuals[index] = {static_cast<float>(excess(0)), static_cast<float>(excess(1)),
                        static_cast<float>(excess(0) + excess(1) + 2 * contrast * ones),
                        static_cast<float>(posterior.flash)};
  });
  const auto size = static_cast<double>(class_of_.size());
  std::array<double, 4> means{}, variances{};
  for (std::size_t kind = 0; kind < means.size(); ++kind) {
    for (std::size_t index = 0; index < classes_.size(); ++index) {
      means[kind] += classes_[index].slots / size * residuals[index][kind];
      variances[kind] += classes_[index].slots / size * std::pow(residuals[index][kind], 2);
    }
    // One stray photon in the dark is no sign of change.
    variances[kind] = std::max(variances[kind] - means[kind] * means[kind], 0.05) * correlation;
  }
  if (means[3] > 0.1) return false;  // so many flashes are a level of their own

  std::size_t span = 8;
  std::vector<Residuals> sums(class_of_.size() / span);
  for (std::size_t block = 0; block < sums.size(); ++block) {
    Residuals sum{};
    for (std::size_t slot = block * span; slot < (block + 1) * span; ++slot) {
      for (std::size_t kind = 0; kind < sum.size(); ++kind)
        sum[kind] += residuals[class_of_[slot]][kind];
    }
    sums[block] = sum;
  }
  for (; sums.size() > 1; span *= 2) {
    const auto terms = static_cast<double>(sums.size());
    for (std::size_t kind = 0; kind < means.size(); ++kind) {
      double squares = 0;
      double worst = 0;
      for (const Residuals& sum : sums) {
        const double away = sum[kind] - means[kind] * static_cast<double>(span);
        squares += away * away;
        worst = std::max(worst, away * away);
      }
      // Chi-square limits that steady light seldom passes. If it does, only time is lost.
      const double unit = variances[kind] * static_cast<double>(span);
      if (squares > unit * (terms + 5 * std::sqrt(terms) + 10)) return false;
      if (worst > unit * (20 + 2 * std::log(terms)) * (1 + 6.0 / static_cast<double>(span)))
        return false;
    }
    for (std::size_t pair = 0; 2 * pair + 1 < sums.size(); ++pair) {
      for (std::size_t kind = 0; kind < means.size(); ++kind) {
        sums[pair][kind] = sums[2 * pair][kind] + sums[2 * pair + 1][kind];
      }
    }
    sums.resize(sums.size() / 2);
  }
  return true;
}

}  // namespace photonsync::demod

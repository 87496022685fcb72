#include "receive/sync/start/general.hpp"

#include <algorithm>
#include <cmath>

#include "model/effects.hpp"
#include "receive/sync/start/limits.hpp"
#include "receive/sync/start/rough.hpp"

namespace photonsync::timing {
namespace {

double blinded_time(const FramePhotons& light) {
  double time = 0;
  for (const Channel& channel : light.channels)
    time += channel.on_share * channel.on_share * channel.blinded * channel.dead_time;
  return time;
}

}  // namespace

GeneralTimer::GeneralTimer(const model::Slots& preamble, const Link& link)
    : preamble_(preamble), link_(link), likelihood_(preamble, link, 0) {
  // Fading needs no model, because each frame's levels are its own.
  using namespace model::effect;
  model::require_only(link, received, "the bayes estimator has no model of it");
  const Edge& edge = likelihood_.edge();
  const double span = preamble.length() * link.period();
  // Smear makes the correlation peak wander, and so does drift over the length of the preamble.
  reach_ = 0.75 + edge.deviation() + std::min(std::abs(span - preamble.length()) / 2, 4.0);
  // A detector that goes dead counts early in each slot, and so the peak may be a whole slot early.
  const double dead_time = model::detector_memory(link, 0);
  if (dead_time > 0) reach_ += link.paralysable ? 0.6 : std::min(dead_time, 0.6);
  // The peak is flat for as long as a short pulse stays within its slot.
  const double width = std::min(model::pulse_width(link), 1.0);
  reach_ += (1 - width) / 2;
  const double step = std::max({std::min(0.16, width / 2), edge.deviation() / 4, 0.005});
  first_points_ = static_cast<int>(std::ceil(2 * reach_ / step));
  const double look_back = model::detector_memory(link, span);
  const double margin = reach_ + 1.5 * link.period();
  wanted_ = {-margin - look_back, span + margin + edge.mean()};
}

void GeneralTimer::load(FramePhotons& light, std::optional<Range> window) {
  if (light.bin != likelihood_.bin())
    likelihood_ = model::FrameLikelihood(preamble_, link_, light.bin);
  const bool brief = is_brief(light.longest_dead_time, light.bin, likelihood_.edge().deviation());
  brief_dead_time_ = brief ? blinded_time(light) : 0;
  if (brief_dead_time_ > 0) {
    for (Event& event : light.events) event.dead_time = 0;
  }
  likelihood_.load(light, window);
}

bool GeneralTimer::integrate_within(const std::optional<Range>& hint) {
  if (!hint) return false;
  posterior_.integrate(likelihood_, {*hint, likelihood_.points(*hint)});
  if (!posterior_.contained()) return false;
  if (!posterior_.resolved()) integrate_from({posterior_.support(), 8});
  return true;
}

void GeneralTimer::integrate_from(const Grid& first) {
  const Range range = posterior_.narrow(likelihood_, first, 8);
  posterior_.integrate(likelihood_, {range, likelihood_.points(range)});
}

std::optional<Range> GeneralTimer::rough_hint(const FramePhotons& light, double guess) const {
  const Edge& edge = likelihood_.edge();
  if (edge.deviation() > 0.25) return {};
  // Smeared edges say less than sharp ones would.
  const double depth = link_.smeared() ? 2.2 * negligible_log : 1.2 * negligible_log;
  if (model::is_pulsed(link_)) {
    const double width = model::pulse_width(link_) + 2 * edge.deviation() + light.bin;
    const double middle = model::pulse_width(link_) / 2 + edge.quantile(0.5);
    const Range found =
        densest_pulse(preamble_, link_.period(), light,
                      Range{guess + middle, guess + middle}.widened(reach_), width, depth);
    return Range{found.low - middle, found.high - middle}.widened(edge.deviation() + light.bin / 2);
  }
  // The light on both sides of an edge balances at the median delay.
  const double delay = edge.quantile(0.5);
  const std::optional<Range> found =
      rough_starts(preamble_, link_.period(), light, guess + delay, depth);
  if (!found) return {};
  return Range{found->low - delay, found->high - delay}.widened(light.bin / 2);
}

void GeneralTimer::integrate(const FramePhotons& light, double guess,
                             const std::optional<Range>& hint) {
  if (integrate_within(hint) || integrate_within(rough_hint(light, guess))) return;
  integrate_from({Range{guess, guess}.widened(reach_), first_points_});
}

bool GeneralTimer::adapt(FramePhotons& light, double start) {
  if (brief_dead_time_ > 0) {
    const Levels recorded = likelihood_.levels(start);
    const auto variance = [&](double rate) {
      return rate * model::fano_factor(rate, brief_dead_time_, light.bin, link_.paralysable);
    };
    const double total = recorded.on + recorded.off;
    if (total > 0) light.dispersion *= (variance(recorded.on) + variance(recorded.off)) / total;
    return true;
  }
  if (!link_.paralysable || !link_.has_memory()) return false;

  // Lost photons prolong a paralysable dead time, so each count gets the mean that its light gives.
  const Levels live_rates = likelihood_.levels(start);
  std::vector<Levels> loads;
  for (const Channel& channel : light.channels) {
    const auto load = [&](double rate) {
      const double x = rate * channel.blinded * channel.dead_time;
      return model::arrivals_per_dead_time(model::recorded_rate(x, 1, false), true);
    };
    loads.push_back(
        {load(live_rates.on * channel.on_share), load(live_rates.off * channel.off_share)});
  }
  for (Event& event : light.events) {
    if (event.dead_time == 0) continue;
    const double time = event.time - start;
    const double lit = likelihood_.mean_level({time, time + event.dead_time});
    const double load = lit * loads[event.channel].on + (1 - lit) * loads[event.channel].off;
    if (load > 0) event.dead_time *= std::expm1(load) / load;
  }
  return true;
}

Levels GeneralTimer::arriving_levels(double start) {
  const Levels levels = likelihood_.levels(start);
  const auto arriving = [&](double recorded) {
    if (brief_dead_time_ == 0) return recorded;
    const double busy = std::min(recorded * brief_dead_time_, 0.999);
    return model::arrivals_per_dead_time(busy, link_.paralysable) / brief_dead_time_;
  };
  const double off = arriving(levels.off);
  return {off + (arriving(levels.on) - off) * link_.duty, off};
}

const Posterior& GeneralTimer::infer(FramePhotons& light, double guess, std::optional<Range> hint,
                                     std::optional<Range> window) {
  load(light, window);
  integrate(light, guess, hint);
  if (adapt(light, posterior_.mean())) {
    integrate(light, guess, posterior_.support().widened(posterior_.deviation()));
  }
  return posterior_;
}

const Posterior& GeneralTimer::infer_on(FramePhotons& light, const Grid& starts, Range window) {
  load(light, window);
  posterior_.integrate(likelihood_, starts);
  if (adapt(light, posterior_.mean())) posterior_.integrate(likelihood_, starts);
  return posterior_;
}

Estimate GeneralTimer::estimate(FramePhotons& light, double guess) {
  infer(light, guess);
  double photons = 0;
  for (const Event& event : light.events) photons += event.count;
  const double drawn = posterior_.draw(photons);
  return {posterior_.mean(), posterior_.deviation(), arriving_levels(drawn),
          likelihood_.misfit(drawn), drawn};
}

void GeneralTimer::allow_for_bins(const FramePhotons& light, Estimate& estimate) const {
  const double blinded = blinded_time(light);
  if (blinded == 0) return;
  double dead_time = 0;
  for (const Channel& channel : light.channels) dead_time += channel.on_share * channel.dead_time;
  const double detectors = dead_time / blinded;
  const Levels per_detector{estimate.levels.on / link_.duty / detectors,
                            estimate.levels.off / detectors};
  const double lead = model::edge_lead(per_detector, dead_time, link_.paralysable);
  if (brief_dead_time_ > 0) estimate.start += lead;
  // Two errors depend on an edge's place in its bin. The edges of a frame share that place, so they
  // do not average out. The lead runs from 0 to twice its mean. And saturation moves a smeared edge
  // by a share of its width, unseen where is_brief() calls it sharp. Both need a bin that loses
  // photons to its own first count, which takes two arrivals.
  const double busy = model::recorded_rate(per_detector.on * dead_time, 1, false);
  const double moved = busy * std::min(likelihood_.edge().deviation(), light.bin / 4);
  const double arrivals = per_detector.on * light.bin;
  const double crowded = 1 - (1 + arrivals) * std::exp(-arrivals);
  const double range = crowded * std::max(std::min(2 * lead, light.bin), moved);
  estimate.deviation = std::hypot(estimate.deviation, range / std::sqrt(12.0));
}

Levels GeneralTimer::levels(FramePhotons& light, double start) {
  load(light, {});
  adapt(light, start);
  return arriving_levels(start);
}

Timing to_timing(const Estimate& estimate, const Link& link) {
  const double signal =
      std::max(estimate.levels.on - estimate.levels.off, 0.0) / (1 - link.extinction);
  const double background = std::max(estimate.levels.off - link.extinction * signal, 0.0);
  return {estimate.start, estimate.deviation, signal, background, estimate.misfit};
}

}  // namespace photonsync::timing

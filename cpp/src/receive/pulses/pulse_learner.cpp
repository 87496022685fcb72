#include "receive/pulses/pulse_learner.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "calibrate/channels.hpp"
#include "calibrate/gaps.hpp"
#include "calibrate/peak.hpp"
#include "model/effects.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/pulses/photon_tape.hpp"

namespace photonsync::pulses {
namespace {

constexpr double most_fitted_photons = 4000;
constexpr std::size_t least_fitted_symbols = 8;
// More events would take seconds to fit, and such bright light can be read without a model.
constexpr std::size_t most_fitted_events = 20'000;
constexpr double widest_shape_bin = 0.3;  // slots; wider bins confuse shape and phase
// With more photons lost to dead time in a bin, the likelihood is too rough to compare links.
constexpr double most_blinding_photons = 0.3;
constexpr int shape_rounds = 4;

// Correlation over longer times comes from changing light, and not from afterpulses.
constexpr model::Range afterpulse_delays{0.02, 4};

// A parameter of the pulse's shape: its neutral value, and the range that is tried. Afterpulsing
// counts as one, since it looks much like a tail.
struct ShapePart {
  double Link::* field;
  double none, least, most;
};
constexpr std::array<ShapePart, 6> shape_parts{{{&Link::jitter, 0, 0.03, 2},
                                                {&Link::spread, 0, 0.04, 4},
                                                {&Link::duty, 1, 0.85, 0.02},
                                                {&Link::duty_distortion, 0, 0.04, 0.5},
                                                {&Link::duty_distortion, 0, -0.04, -0.5},
                                                {&Link::afterpulse, 0, 0.03, 0.5}}};

bool lie_apart(double one, double other) {
  return std::abs(one - other) > 0.1 * std::max(std::abs(one), std::abs(other)) + 0.003;
}

// About the median of a pulse's photons.
double centre_of(const Link& link) { return 0.8 * link.spread + model::pulse_width(link) / 2; }

// The afterpulses to be expected while the detectors are live.
double expected_afterpulses(const model::FramePhotons& light, const Link& link) {
  double sum = 0;
  for (const model::Event& event : light.events) {
    sum += event.count * (link.afterpulse * light.primary_share +
                          event.afterpulses * link.afterpulse_delay *
                              std::expm1(-event.dead_time / link.afterpulse_delay));
  }
  return sum;
}

// The likelihood of one window, on its clock, under other links.
class WindowFit {
 public:
  WindowFit(const Layout& layout, const SymbolReader& reader, const Reading& reading,
            const model::FramePhotons& raw, const Link& known, const std::function<void()>& poll)
      : poll_(poll),
        layout_(layout),
        reader_(reader),
        window_(reader.window()),
        odds_(layout),
        centre_(centre_of(known) + reading.late) {
    const double per_symbol = reading.levels.on + reading.levels.off * layout.slots;
    window_.size =
        std::min(window_.size,
                 static_cast<std::size_t>(most_fitted_photons / per_symbol) + least_fitted_symbols);
    const double end =
        window_.time(reader.path(), static_cast<double>(window_.size) * layout.slots) +
        calibrate::delayed_margin;
    const auto last =
        std::partition_point(raw.events.begin(), raw.events.end(),
                             [&](const model::Event& event) { return event.time < end; });
    raw_.events.assign(raw.events.begin(), last);
    raw_.bin = raw.bin;
    raw_.seen = raw.seen;
    levels_.assign(window_.blocks(), reading.levels);
    for (const model::Event& event : raw_.events) seen_.set(event.channel);
  }

  std::size_t channels() const { return seen_.count(); }
  const model::FramePhotons& raw() const { return raw_; }
  const SymbolOdds& odds() const { return odds_; }
  double symbols() const { return static_cast<double>(window_.size); }

  /// Takes the photons of a link's detectors.
  void route(const Link& link) {
    const ChannelMap map(link, seen_);
    const bool paired = map.kind == ChannelMap::Kind::paired;
    light_ = raw_;
    light_.events.clear();
    for (model::Event event : raw_.events) {
      const model::UndelayedTags::Route& own = map.routes[event.channel];
      if (paired && own.place < 0) continue;
      if (paired)
        event = {event.time - own.delay, event.count, static_cast<std::size_t>(own.place)};
      if (!paired && !link.detectors.empty()) event.channel = 0;
      light_.events.push_back(event);
    }
    sort_by_time(light_.events);
    light_.describe_detectors(as_if_half_lit(behind_input(link), layout_.slots),
                              paired || (link.detectors.empty() && (seen_ >> 1).any()));
    afterpulses_ = {link.afterpulse, link.afterpulse_delay};
  }
  /// The log-likelihood of a link, with the pulses' centre held fixed.
  double operator()(const Link& link, double shift = 0, bool steady = true) {
    poll_();
    if (afterpulses_ != std::pair(link.afterpulse, link.afterpulse_delay)) route(link);
    odds_.load(light_, window_, reader_.path(), centre_ + shift - centre_of(link),
               model::LonePulse(link, reader_.blurred_bin()), link.paralysable);
    odds_.settle(levels_, steady);
    const bool has_afterpulses = link.afterpulse > 0 && link.afterpulse_delay > 0;
    return odds_.log_likelihood() - (has_afterpulses ? expected_afterpulses(light_, link) : 0);
  }
  void move(double shift) { centre_ += shift; }

  /// Estimates each detector from the pulses that the last fit found.
  std::vector<Photodetector> survey(const Link& link) {
    std::vector<std::uint8_t> lit(window_.size * static_cast<std::size_t>(layout_.slots));
    for (const std::int32_t slot : odds_.likely_pulses()) lit[static_cast<std::size_t>(slot)] = 1;
    if (std::count(lit.begin(), lit.end(), 1) < 4) return {};
    calibrate::RecordedFrame frame;
    const double late = centre_ - 0.5;
    window_.place(raw_.events, reader_.path(), 0, window_.blocks(), calibrate::delayed_margin,
                  [&](const model::Event& event, std::size_t, double place) {
                    frame.events.push_back({place - late, event.count, event.channel});
                  });
    const calibrate::ChannelSurvey found =
        calibrate::survey_channels(model::Slots(lit), {frame}, 1, {});
    if (!calibrate::differ(found.detectors, symbols())) return {};
    centre_ += found.peaks.front();
    std::vector<Photodetector> detectors = found.detectors;
    for (Photodetector& each : detectors) each.dead_time = link.dead_time;
    return detectors;
  }

 private:
  const std::function<void()>& poll_;
  const Layout& layout_;
  const SymbolReader& reader_;
  model::FramePhotons raw_;
  SymbolWindow window_;
  SymbolOdds odds_;
  double centre_;
  Channels seen_;
  std::pair<double, double> afterpulses_;  // their chance and delay, as routed
  model::FramePhotons light_;
  std::vector<model::Levels> levels_;
};

void refine_detectors(WindowFit& fit, Link& link) {
  const auto weigh = [&] {
    fit.route(link);
    return fit(link);
  };
  for (int round = 0; round < 3; ++round) {
    weigh();
    auto tally = fit.odds().by_channel().begin();
    for (Photodetector& each : link.detectors) {
      if (each.signal == 0 || tally == fit.odds().by_channel().end()) continue;
      each.signal = tally->signal.rate();
      each.background = tally++->background.rate();
    }
    link = with_detectors(link, link.detectors);
  }
  if (model::longest_delay(link) == 0) return;
  double earliest = HUGE_VAL;
  for (Photodetector& each : link.detectors) {
    if (each.signal == 0) continue;
    const auto at_delay = [&](double delay) {
      each.delay = delay;
      return weigh();
    };
    each.delay =
        calibrate::find_peak(at_delay, each.delay, 0.05, {each.delay - 0.5, each.delay + 0.5})
            .value;
    earliest = std::min(earliest, each.delay);
  }
  for (Photodetector& each : link.detectors)
    each.delay = each.signal > 0 ? std::min(each.delay - earliest, 16.0) : 0;
  fit.move(earliest);
}

void learn_gaps(const Layout& layout, const model::FramePhotons& raw, const Link& given,
                Link& link) {
  if (raw.events.size() < 100) return;
  const Link sparse = as_if_half_lit(link, layout.slots);
  if (given.crosstalk == 0) link.crosstalk = calibrate::measure_crosstalk({raw}, sparse).value;
  if ((model::effects_of(given) & model::effect::dead_time) != 0) return;
  const double bursts = link.crosstalk > 0 ? raw.burst_window(sparse) : 0;
  const auto dead_time_of = [&](std::size_t channel) {
    const double found = calibrate::dead_time_from_gaps({raw}, channel, bursts)
                             .value_or(calibrate::Measured{})
                             .value;
    const double load = found * link.signal / link.duty;
    return load < tuning::least_learned_load ? 0 : found;
  };
  if (link.detectors.empty()) link.dead_time = dead_time_of(raw.events.front().channel);
  for (Photodetector& each : link.detectors) {
    if (each.channel >= 0) each.dead_time = dead_time_of(static_cast<std::size_t>(each.channel));
  }
}

// A link, the shift of its pulses' centre, and its log-likelihood.
struct Shape {
  Link link;
  double shift = 0, fit = 0;
};

Shape refined(WindowFit& fit, Shape shape, const Link& given) {
  for (int round = 0; round < shape_rounds; ++round) {
    const double before = shape.fit;
    shape.shift = calibrate::find_peak([&](double shift) { return fit(shape.link, shift); },
                                       shape.shift, 0.03 * model::pulse_width(shape.link), {-1, 1})
                      .value;
    for (const ShapePart& part : shape_parts) {
      double& value = shape.link.*part.field;
      if (value == given.*part.field || value * part.most < 0) continue;
      const auto with = [&](double own) {
        value = own;
        return fit(shape.link, shape.shift);
      };
      value = calibrate::find_peak(with, value, std::abs(value) / 8,
                                   {std::min(part.none, part.most), std::max(part.none, part.most)})
                  .value;
    }
    if (shape.link.afterpulse != given.afterpulse) {
      const auto with = [&](double log_delay) {
        shape.link.afterpulse_delay = std::exp(log_delay);
        return fit(shape.link, shape.shift);
      };
      const model::Range limits{std::log(afterpulse_delays.low), std::log(afterpulse_delays.high)};
      shape.link.afterpulse_delay = std::exp(
          calibrate::find_peak(with, std::log(shape.link.afterpulse_delay), 0.5, limits).value);
    }
    shape.fit = fit(shape.link, shape.shift);
    if (shape.fit < before + 1) break;
  }
  return shape;
}

// Tries one parameter in geometric steps. Returns `from` unless that fits clearly better.
Shape with_part(WindowFit& fit, const Shape& from, const ShapePart& part, const Link& given) {
  const double step = part.most / part.least > 1 ? 1.6 : 0.7;
  Shape best = from, tried = from;
  const auto rungs = static_cast<int>(std::log(part.most / part.least) / std::log(step));
  for (int rung = 0; rung <= rungs; ++rung) {
    tried.link.*part.field = part.least * std::pow(step, rung);
    tried.fit = fit(tried.link, tried.shift);
    if (tried.fit < best.fit - 2) break;
    if (tried.fit > best.fit) best = tried;
  }
  return best.fit > from.fit + tuning::sure_nats / 4 ? refined(fit, best, given) : from;
}

Shape with_afterpulses(WindowFit& fit, const Shape& from, const ShapePart& part,
                       const Link& given) {
  Shape start = from, tried = from;
  tried.link.afterpulse = part.least;
  double most = -HUGE_VAL;
  for (const double delay : {0.1, 0.4, 1.6}) {
    tried.link.afterpulse_delay = delay;
    if (const double own = fit(tried.link, tried.shift); own > most)
      std::tie(most, start.link.afterpulse_delay) = std::pair(own, delay);
  }
  if (most < from.fit) return from;
  const Shape found = with_part(fit, start, part, given);
  // Light that fades or flickers bunches the counts too.
  const bool shows =
      found.link.afterpulse > 0 && found.link.afterpulse_delay < afterpulse_delays.high &&
      fit(found.link, found.shift, false) > fit(from.link, from.shift, false) + tuning::sure_nats;
  return shows ? found : from;
}

// The parameters can partly mimic each other, so add the one that gains most first.
void learn_shape(WindowFit& fit, const Layout& layout, const Link& given, Link& link) {
  const bool has_response = !given.response.weights.empty();
  Shape current{link};
  for (const ShapePart& part : shape_parts) current.link.*part.field = given.*part.field;
  current.link.afterpulse_delay = given.afterpulse_delay;
  current.fit = fit(current.link);
  for (std::size_t added = 0; added < shape_parts.size(); ++added) {
    Shape best = current;
    for (const ShapePart& part : shape_parts) {
      const bool is_afterpulse = part.field == &Link::afterpulse;
      const bool is_width = part.field == &Link::duty || part.field == &Link::duty_distortion;
      if (current.link.*part.field != part.none || (has_response && !is_afterpulse) ||
          (is_width && model::pulse_width(current.link) != 1))
        continue;
      // Negative distortion differs from a short duty only where pulses can adjoin.
      if (part.most < 0 && layout.slots > layout.order) continue;
      // Afterpulses would outscore a short pulse until the clock is tracked with its width.
      if (is_afterpulse && lie_apart(model::pulse_width(best.link), model::pulse_width(link)))
        continue;
      const Shape tried = (is_afterpulse ? with_afterpulses : with_part)(fit, current, part, given);
      if (tried.fit > best.fit) best = tried;
    }
    if (best.fit < current.fit + tuning::sure_nats) break;
    current = best;
  }
  link = current.link;
}

}  // namespace

Link learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                const model::FramePhotons& raw, const Link& given, const Link& known,
                const std::function<void()>& poll) {
  WindowFit fit(layout, reader, reading, raw, known, poll);
  if (fit.raw().events.size() > most_fitted_events) return known;
  Link link = known;
  if (link.detectors.empty()) {
    link.signal = std::min(reading.levels.on / (1 - link.extinction), 1e6);
    link.background = std::clamp(reading.levels.off - link.extinction * link.signal, 0.0, 1e6);
  }
  if (fit.channels() > 1 && fit.channels() <= 64 && given.detectors.empty()) {
    if (link.detectors.empty()) {
      fit.route(link);
      fit(link);
      link.detectors = fit.survey(link);
    }
    if (!link.detectors.empty()) {
      link = with_detectors(link, link.detectors);
      refine_detectors(fit, link);
    }
  }
  learn_gaps(layout, fit.raw(), given, link);
  const double blinding = model::pooled_dead_time(link, raw.bin);
  if (blinding * link.signal / link.duty > most_blinding_photons) return link;
  const bool bins_show_gaps = model::pooled_dead_time(link, HUGE_VAL) > 4 * raw.bin;
  if (bins_show_gaps && !given.has_memory()) {
    fit.route(link);
    Link other = link;
    other.paralysable = !link.paralysable;
    if (fit(other) > fit(link) + tuning::sure_nats) link.paralysable = other.paralysable;
  }
  // The clock was tracked without these effects, and its errors would bias the shape.
  if (model::effects_of(link) != model::effects_of(known)) return link;
  if (raw.bin > widest_shape_bin) return link;
  fit.route(link);
  learn_shape(fit, layout, given, link);
  return link;
}

Link with_detectors(Link link, std::vector<Photodetector> detectors) {
  link.detectors = std::move(detectors);
  link.signal = link.background = 0;
  for (const Photodetector& each : link.detectors) {
    link.signal += each.signal;
    link.background += each.background;
  }
  return link;
}

std::vector<Photodetector> detectors_by_coincidence(const std::vector<model::Event>& events) {
  constexpr int steps = 8;  // in a slot
  constexpr int reach = 19 * steps;
  constexpr std::size_t most_pairs = 50'000;
  std::array<double, 256> photons{};
  for (const model::Event& event : events) photons[event.channel] += 1;
  // The reference is the channel of median rate, since the busiest may hold only background.
  std::vector<std::size_t> seen;
  for (std::size_t channel = 0; channel < photons.size(); ++channel) {
    if (photons[channel] > 0) seen.push_back(channel);
  }
  if (seen.size() < 2 || seen.size() > 64) return {};
  std::vector<std::size_t> by_rate = seen;
  std::stable_sort(by_rate.begin(), by_rate.end(),
                   [&](auto a, auto b) { return photons[a] < photons[b]; });
  const std::size_t held = by_rate[by_rate.size() / 2];

  std::vector<std::array<double, 2 * reach + 1>> lags(seen.back() + 1);
  auto near = events.begin();
  std::size_t pairs = 0;
  for (auto own = events.begin(); own != events.end() && pairs < most_pairs; ++own) {
    if (own->channel != held) continue;
    while (near->time <= own->time - 1.0 * reach / steps) ++near;
    for (auto other = near; other != events.end() && other->time < own->time + 1.0 * reach / steps;
         ++other, ++pairs)
      lags[other->channel]
          [static_cast<std::size_t>(std::lround((other->time - own->time) * steps) + reach)] += 1;
  }

  std::vector<Photodetector> detectors;
  model::Range delays;
  for (const std::size_t channel : seen) {
    const auto within_slot = [&](int lag) {
      const double* middle = lags[channel].data() + reach + lag;
      return std::accumulate(middle - steps / 2, middle + steps / 2 + 1, 0.0);
    };
    int best = 0;
    for (int lag = -16 * steps; channel != held && lag <= 16 * steps; ++lag) {
      if (within_slot(lag) > within_slot(best)) best = lag;
    }
    // Light that flickers in all channels makes a wide hump, and pulses a narrow one.
    const double beside = std::max(within_slot(best - 2 * steps), within_slot(best + 2 * steps));
    const bool shows = within_slot(best) - beside >
                       calibrate::clear_deviations * std::sqrt(within_slot(best) + beside);
    const double delay = shows ? 1.0 * best / steps : 0;
    delays = {std::min(delays.low, delay), std::max(delays.high, delay)};
    detectors.push_back(
        {shows || channel == held ? 1 : 0.2, 0.05, 0, delay, static_cast<int>(channel)});
  }
  if (delays.width() < 0.5 || delays.width() > 16) return {};
  for (Photodetector& each : detectors) each.delay -= delays.low;
  return detectors;
}

bool differ_enough(const Link& one, const Link& other) {
  bool differ = model::effects_of(one) != model::effects_of(other) ||
                one.detectors.size() != other.detectors.size();
  // A pulse that is taken to be a little too short loses those photons altogether.
  differ = differ || std::abs(model::pulse_width(one) / model::pulse_width(other) - 1) > 0.03;
  for (const ShapePart& part : shape_parts)
    differ = differ || lie_apart(one.*part.field, other.*part.field);
  for (std::size_t place = 0; !differ && place < one.detectors.size(); ++place)
    differ = std::abs(one.detectors[place].delay - other.detectors[place].delay) > 0.03;
  return differ;
}

}  // namespace photonsync::pulses

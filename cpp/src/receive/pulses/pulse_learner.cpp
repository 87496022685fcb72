#include "receive/pulses/pulse_learner.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "calibrate/channels.hpp"
#include "calibrate/gaps.hpp"
#include "calibrate/peak.hpp"
#include "model/effects.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/pulses/photon_tape.hpp"

namespace photonsync::pulses {
namespace {

constexpr double most_studied_photons = 4000;
constexpr int shape_rounds = 4;

// A part of a pulse's shape, and the least amount of it that is worth a try.
struct ShapePart {
  double Link::* field;
  double none, least, most;
};
constexpr std::array<ShapePart, 3> shape_parts{
    {{&Link::jitter, 0, 0.03, 2}, {&Link::spread, 0, 0.04, 4}, {&Link::duty, 1, 0.85, 0.02}}};

double centre_of(const Link& link) { return link.spread + link.duty / 2; }

// The likelihood of one window, on its clock, under other links.
class WindowFit {
 public:
  WindowFit(const Layout& layout, const SymbolReader& reader, const Reading& reading,
            const model::FramePhotons& raw, const Link& known)
      : layout_(layout),
        reader_(reader),
        raw_(raw),
        window_(reader.window()),
        odds_(layout),
        centre_(centre_of(known) + reading.late) {
    const double each = reading.levels.on + reading.levels.off * layout.slots;
    const auto enough = static_cast<std::size_t>(std::max(most_studied_photons / each, 128.0));
    window_.size = std::min(window_.size, layout.values.size() + enough);
    levels_.assign(window_.blocks(), reading.levels);
    for (const model::Event& event : raw.events) seen_.set(event.channel);
  }

  std::size_t channels() const { return seen_.count(); }
  const model::FramePhotons& light() const { return light_; }
  const SymbolOdds& odds() const { return odds_; }
  model::Levels levels() const { return levels_.front(); }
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
      light_.events.push_back(event);
    }
    sort_by_time(light_.events);
    light_.describe_detectors(as_if_half_lit(behind_input(link), layout_.slots),
                              paired || channels() > 1);
  }
  /// The pulses keep their centre, whatever their shape.
  double operator()(const Link& link, double shift = 0) {
    odds_.lay(light_, window_, reader_.path(), centre_ + shift - centre_of(link),
              model::LonePulse(link, reader_.blurred_bin()));
    odds_.settle(levels_, true);
    return odds_.log_likelihood();
  }
  void move(double shift) { centre_ += shift; }

  /// The detectors as they show beside the pulses of the last fit.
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
  const Layout& layout_;
  const SymbolReader& reader_;
  const model::FramePhotons& raw_;
  SymbolWindow window_;
  SymbolOdds odds_;
  double centre_;
  Channels seen_;
  model::FramePhotons light_;
  std::vector<model::Levels> levels_;
};

void add_up_rates(Link& link) {
  link.signal = link.background = 0;
  for (const Photodetector& each : link.detectors) {
    link.signal += each.signal;
    link.background += each.background;
  }
}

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
    add_up_rates(link);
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

void learn_shape(WindowFit& fit, const Link& given, Link& link) {
  const auto is_free = [&](const ShapePart& part) {
    return given.*part.field == part.none && given.response.weights.empty() &&
           given.duty_distortion == 0;
  };
  const auto fit_with = [&](const ShapePart& part, double value) {
    Link tried = link;
    tried.*part.field = value;
    return fit(tried);
  };
  for (int round = 0; round < shape_rounds; ++round) {
    // The part that gains most goes first, since each can stand in for the others a little.
    const double before = fit(link);
    double best = before + tuning::sure_nats;
    Link next = link;
    for (const ShapePart& part : shape_parts) {
      if (!is_free(part) || link.*part.field != part.none) continue;
      const double step = part.most > part.least ? 1.6 : 0.7;
      double last = before;
      for (double value = part.least; (value - part.most) * (step - 1) <= 0; value *= step) {
        const double own = fit_with(part, value);
        if (own < last - 2) break;
        last = own;
        if (own <= best) continue;
        best = own;
        next = link;
        next.*part.field = value;
      }
    }
    link = next;
    bool any = false;
    for (const ShapePart& part : shape_parts) {
      double& value = link.*part.field;
      if (!is_free(part) || value == part.none) continue;
      any = true;
      fit.move(
          calibrate::find_peak([&](double shift) { return fit(link, shift); }, 0, 0.03, {-0.5, 0.5})
              .value);
      const model::Range limits{std::min(part.none, part.most), std::max(part.none, part.most)};
      value = calibrate::find_peak([&](double own) { return fit_with(part, own); }, value,
                                   value / 8, limits)
                  .value;
      if (fit(link) < fit_with(part, part.none) + tuning::sure_nats) value = part.none;
    }
    if (!any || fit(link) < before + 2) return;
  }
}

}  // namespace

Link learn_link(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                const model::FramePhotons& raw, const Link& given, const Link& known) {
  WindowFit fit(layout, reader, reading, raw, known);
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
      add_up_rates(link);
      refine_detectors(fit, link);
    }
  }
  learn_gaps(layout, raw, given, link);
  fit.route(link);
  learn_shape(fit, given, link);
  return link;
}

bool differ_plainly(const Link& one, const Link& other) {
  const auto apart = [](double a, double b) {
    return std::abs(a - b) > 0.1 * std::max(a, b) + 0.003;
  };
  bool plain = model::effects_of(one) != model::effects_of(other) ||
               one.detectors.size() != other.detectors.size();
  for (const ShapePart& part : shape_parts)
    plain = plain || apart(one.*part.field, other.*part.field);
  for (std::size_t place = 0; !plain && place < one.detectors.size(); ++place)
    plain = std::abs(one.detectors[place].delay - other.detectors[place].delay) > 0.03;
  return plain;
}

}  // namespace photonsync::pulses

#include "receive/pulses/window_fit.hpp"

#include <algorithm>
#include <cmath>

#include "calibrate/channels.hpp"
#include "receive/pulses/photon_tape.hpp"

namespace photonsync::pulses {
namespace {

constexpr double most_fitted_photons = 4000;
constexpr std::size_t least_fitted_symbols = 8;

// The afterpulses to be expected while the detectors are live.
double expected_afterpulses(const model::FramePhotons& light, const Link& link, double in_own_bin) {
  double sum = 0;
  for (const model::Event& event : light.events) {
    sum += event.count * (link.afterpulse - in_own_bin +
                          event.afterpulses * link.afterpulse_delay *
                              std::expm1(-event.dead_time / link.afterpulse_delay));
  }
  return sum;
}

}  // namespace

WindowFit::WindowFit(const Layout& layout, const SymbolReader& reader, const Reading& reading,
                     const model::FramePhotons& raw, const Link& known,
                     const std::function<void()>& poll)
    : poll_(poll),
      layout_(layout),
      reader_(reader),
      window_(reader.window()),
      odds_(layout),
      centre_(centre_of(known) + reading.late) {
  const double per_symbol = reading.levels.on + reading.levels.off * layout.slots;
  window_.size = std::min(window_.size, static_cast<std::size_t>(most_fitted_photons / per_symbol) +
                                            least_fitted_symbols);
  const double end = window_.time(reader.path(), static_cast<double>(window_.size) * layout.slots) +
                     calibrate::delayed_margin;
  const auto last =
      std::partition_point(raw.events.begin(), raw.events.end(),
                           [&](const model::Event& event) { return event.time < end; });
  raw_.events.assign(raw.events.begin(), last);
  raw_.bin = raw.bin;
  raw_.seen = raw.seen;
  raw_.boundary = raw.boundary;
  levels_.assign(window_.blocks(), reading.levels);
  for (const model::Event& event : raw_.events) seen_.set(event.channel);
}

void WindowFit::route(const Link& link) {
  const ChannelMap map(link, seen_);
  const bool paired = map.kind == ChannelMap::Kind::paired;
  light_ = raw_;
  light_.events.clear();
  for (model::Event event : raw_.events) {
    const model::UndelayedTags::Route& own = map.routes[event.channel];
    if (paired && own.place < 0) continue;
    if (paired) event = {event.time - own.delay, event.count, static_cast<std::size_t>(own.place)};
    if (!paired && !link.detectors.empty()) event.channel = 0;
    light_.events.push_back(event);
  }
  sort_by_time(light_.events);
  light_.describe_detectors(as_if_half_lit(behind_input(link), layout_.slots),
                            paired || (link.detectors.empty() && (seen_ >> 1).any()));
  afterpulses_ = {link.afterpulse, link.afterpulse_delay};
  // Links compare only if each must explain every count.
  in_own_bin_ = 1 - std::exchange(light_.primary_share, 1);
}

double WindowFit::operator()(const Link& link, double shift, bool steady) {
  poll_();
  if (afterpulses_ != std::pair(link.afterpulse, link.afterpulse_delay)) route(link);
  odds_.load(light_, window_, reader_.path(), centre_ + shift - centre_of(link),
             model::LonePulse(link, reader_.blurred_bin()), link.paralysable);
  odds_.settle(levels_, steady);
  const bool has_afterpulses = link.afterpulse > 0 && link.afterpulse_delay > 0;
  return odds_.log_likelihood() -
         (has_afterpulses ? expected_afterpulses(light_, link, in_own_bin_) : 0);
}

calibrate::CountVariance WindowFit::variance(const Link& link) const {
  calibrate::CountVariance sums(link, raw_.bin);
  for (const std::int32_t slot : odds_.likely_pulses()) {
    const double start =
        window_.time(reader_.path(), window_.slot_of(0) + slot) + centre_ - centre_of(link);
    sums.add_runs(raw_, raw_.events.front().channel, {{start, start + model::pulse_width(link)}});
  }
  return sums;
}

std::vector<Photodetector> WindowFit::survey(const Link& link) {
  std::vector<std::uint8_t> lit(window_.size * static_cast<std::size_t>(layout_.slots));
  for (const std::int32_t slot : odds_.likely_pulses()) lit[static_cast<std::size_t>(slot)] = 1;
  if (std::count(lit.begin(), lit.end(), 1) < 4) return link.detectors;
  calibrate::RecordedFrame frame;
  const double late = centre_ - 0.5;
  window_.place(raw_.events, reader_.path(), 0, window_.blocks(), calibrate::delayed_margin,
                [&](const model::Event& event, std::size_t, double place) {
                  frame.events.push_back({place - late, event.count, event.channel});
                });
  const calibrate::ChannelSurvey found =
      calibrate::survey_channels(model::Slots(lit), {frame}, 1, {});
  const auto agree = [](const Photodetector& one, const Photodetector& other) {
    return one.signal <= other.signal || std::abs(one.delay - other.delay) < 0.3;
  };
  if (std::equal(found.detectors.begin(), found.detectors.end(), link.detectors.begin(),
                 link.detectors.end(), agree))
    return link.detectors;
  const bool differ = calibrate::differ(found.detectors, symbols());
  if (differ || !link.detectors.empty()) centre_ += found.peaks.front();
  if (!differ) return {};
  std::vector<Photodetector> detectors = found.detectors;
  for (Photodetector& each : detectors) each.dead_time = link.dead_time;
  return detectors;
}

}  // namespace photonsync::pulses

#include "receive/pulses/pulse_receiver.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "base/require.hpp"
#include "model/effects.hpp"
#include "receive/pulses/photon_pairs.hpp"
#include "receive/pulses/pulse_learner.hpp"

namespace photonsync::pulses {
namespace {

constexpr double preambles_in_block = 8;
constexpr double least_block = 1024;  // slots
// Markers under this share of the threshold are ignored, even for the summary's best score.
constexpr double noted_share = 0.6;
constexpr double longest_learned_reach = 64;  // slots: a delay of 16, and the widest pulse
constexpr double most_unsearched_drift = 3;   // slots, along a marker
constexpr int most_updates = 8;               // of one frame
// A clock that blurs the pulses as a bin of this many slots would is too rough to show their shape.
constexpr double widest_learning_blur = 0.1;
constexpr double symbols_to_learn = 2000;
constexpr double symbols_to_check = 4000;  // for stray light

double steps_in_slot(const Preamble& preamble, const DetectorSettings& settings) {
  const double ticks = settings.ticks / preamble.modulation().slots();
  require(settings.ticks == 0 || ticks >= 1, "the number of ticks in a slot", ticks,
          "1 or more; check the unit, the symbol rate and the modulation");
  require(settings.estimator == Estimator::bayes, "estimator", "'correlation'",
          "'bayes' with pulse position or Manchester");
  require(settings.false_alarm >= 1e-100 && settings.false_alarm <= 1, "false_alarm",
          settings.false_alarm, "a chance from 1e-100 to 1");
  require(settings.rate_tolerance >= 0 && settings.rate_tolerance <= 0.05, "rate_tolerance",
          settings.rate_tolerance, "from 0 to 0.05");
  const auto symbols = static_cast<double>(preamble.symbols().size());
  const double frame = symbols + (settings.open_ended ? 0 : static_cast<double>(settings.payload));
  require(settings.period == 0 || (settings.period >= frame && settings.period <= 1e9), "period",
          settings.period,
          ("from the " + std::to_string(std::llround(frame)) +
           " symbols of the preamble and the payload to 1e9; it runs from one start to the next")
              .c_str());
  require(settings.ticks * (16 * settings.period + 20 * symbols + 1e4) < 1e18,
          "the number of ticks in a symbol", settings.ticks,
          "smaller, for the search to count them; check the unit and the symbol rate");
  return settings.ticks > 0 ? ticks : settings.chips;
}

[[noreturn]] void refuse_level(const Layout& layout, double false_alarm, double most_evidence) {
  const double least = std::exp(0.1 - most_evidence);
  std::ostringstream message;
  message.precision(2);
  message << "false_alarm is " << false_alarm << ", but this preamble of " << layout.symbols()
          << " symbols is too short to be told from random payload that surely. The lowest level "
             "that it can reach, in bright light, is "
          << std::min(least, 1.0)
          << "; raise false_alarm to that or more, use a longer preamble, or give the period "
             "(--period) if frames repeat";
  throw std::invalid_argument(message.str());
}

}  // namespace

PulseReceiver::Stages::Stages(const Layout& layout, const Link& own, double bin, double range,
                              double sure)
    : link(behind_input(own)),
      reader(layout, link, bin),
      nominator(layout, reader.gate(), own.period(), range),
      examiner(layout, reader.pulse(), range, sure) {}

PulseReceiver::PulseReceiver(const Preamble& bits, const DetectorSettings& wanted,
                             const Link& assumed)
    : Receiver(bits, wanted, assumed),
      tape_(steps_in_slot(bits, settings), takes_tags()),
      layout_(bits),
      range_(
          std::max(settings.rate_tolerance / (1 - settings.rate_tolerance), tuning::crystal_range)),
      sure_(-std::log(settings.false_alarm)),
      stages_(layout_, given, 1 / steps(), range_, sure_),
      block_ticks_(ticks_in(std::max(preambles_in_block * layout_.span, least_block))) {
  at_.learning.estimate.link = given;
  at_.learning.finished = !settings.learn;
  if (settings.period > 0) {
    train_.emplace(layout_, settings.period * layout_.slots, given.period(), range_, steps(),
                   sure_);
  } else if (stages_.examiner.most_evidence() <= sure_) {
    refuse_level(layout_, settings.false_alarm, stages_.examiner.most_evidence());
  }
}

double PulseReceiver::search_reach() const {
  // It does not depend on what is learned, so that the horizon never moves back.
  const model::Reach smear = model::reach_of(given, {5, 14});
  return layout_.span * 0.8 + longest_learned_reach + smear.late() +
         model::detector_memory(given, 64);
}

std::int64_t PulseReceiver::horizon(std::int64_t block) const {
  return block * block_ticks_ + ticks_in(search_reach());
}

double PulseReceiver::search_delay() const {
  return 1.1 * layout_.span + (train_ ? train_->search_delay() : 0);
}

double PulseReceiver::delay() const {
  const auto payload = static_cast<std::size_t>(settings.payload);
  const double frame = static_cast<double>(payload) * layout_.slots * 1.01 +
                       stages_.reader.longest_window(0) + layout_.span;
  const double slots = frame * given.period() * (1 + range_) + search_delay() +
                       static_cast<double>(block_ticks_) / steps() + search_reach();
  return std::ceil(slots / layout_.slots + 1);
}

void PulseReceiver::use_link(const Link& next) {
  at_.learning.estimate.link = next;
  at_.stray = {};
  stages_ = {layout_, next, 1 / steps(), range_, sure_};
  routed_.reset();
  map_ = {};
  weights_.clear();
}

void PulseReceiver::adopt(const learn::Learner::Memory& memory) {
  at_.learning = memory;
  use_link(memory.estimate.differs ? memory.estimate.link : given);
}

void PulseReceiver::route() {
  if (!takes_tags()) return;
  const Channels seen = tape_.seen_before(horizon(at_.block));
  if (seen == routed_) return;
  routed_ = seen;
  map_ = {link(), seen};
  weights_.clear();
  if (map_.kind != ChannelMap::Kind::paired) return;
  for (const Photodetector& each : stages_.link.detectors) {
    const double steady = each.background + link().extinction * each.signal;
    weights_.push_back(
        std::log1p(each.signal / (steady * stages_.reader.gate().width() + 1e-3 * each.signal)));
  }
  const double heaviest = *std::max_element(weights_.begin(), weights_.end());
  for (double& weight : weights_) weight /= heaviest;
}

// ---- The search ----

void PulseReceiver::load_for_search(std::int64_t tick, model::Range wanted) {
  tape_.read(tick, wanted, map_, light_);
  if (weights_.size() < 2) return;
  for (model::Event& event : light_.events) event.count *= weights_[event.channel];
}

Marker PulseReceiver::look(std::int64_t tick, const Guess& guess, model::Levels levels) {
  const model::Range middles = model::Range{guess.middle, guess.middle}.widened(guess.reach);
  load_for_search(tick, middles.widened(stages_.nominator.reach()));
  Marker marker = stages_.examiner.examine(light_.events, guess, -HUGE_VAL);
  marker.tick = tick;
  marker.train_evidence = stages_.examiner.evidence_if_due(marker, levels);
  return marker;
}

void PulseReceiver::seek_delays(std::int64_t tick, double length) {
  const bool found_any = at_.frames > 0 || !at_.waiting.empty();
  if (at_.learning.finished || found_any || routed_.count() < 2 || !link().detectors.empty())
    return;
  tape_.read(tick, {0, length}, map_, light_);
  std::vector<Photodetector> detectors = detectors_by_coincidence(light_.events);
  if (detectors.empty()) return;
  for (Photodetector& each : detectors) each.dead_time = given.dead_time;
  at_.learning.estimate.differs = true;
  use_link(with_detectors(link(), std::move(detectors)));
  route();
}

void PulseReceiver::search() {
  const std::int64_t tick = at_.block * block_ticks_;
  const double length = static_cast<double>(block_ticks_) / steps();
  ++at_.block;
  route();
  if (settings.known_start) {
    const double middle = *settings.known_start * layout_.slots + layout_.span / 2.0;
    if (tick > 0) return;
    load_for_search(0, model::Range{middle, middle}.widened(1 + stages_.nominator.reach()));
    return accept(
        stages_.examiner.examine(light_.events, {middle, 1, given.period(), 0}, -HUGE_VAL));
  }
  seek_delays(tick, length);
  const bool seeks_train = train_ && !train_->is_steady();
  const double seed =
      std::min(tuning::train_seed_nats, noted_share * stages_.examiner.most_evidence());
  const double least = seeks_train ? std::min(seed, sure_) : sure_;
  load_for_search(tick, model::Range{0, length}.widened(stages_.nominator.reach()));
  std::vector<Marker> found;
  for (const Guess& guess : stages_.nominator.nominate(light_.events, length, least)) {
    Marker marker =
        stages_.examiner.examine(light_.events, guess, std::min(least, noted_share * sure_));
    marker.tick = tick;
    at_.rejected += stages_.examiner.was_idle() ? 1 : 0;
    if (marker.evidence >= std::min(least, noted_share * sure_))
      at_.trace.add(
          std::max(static_cast<double>(tick) / steps() + marker.middle - layout_.span / 2.0, 0.0),
          static_cast<float>(marker.evidence));
    if (marker.evidence >= least) found.push_back(marker);
  }
  for (const Marker& marker : found) consider(marker);
  settle({tick, length}, false);
}

void PulseReceiver::consider(const Marker& found) {
  const bool overlaps = !at_.latest.empty() && overlap(at_.latest[0], found, layout_, steps());
  if (overlaps && at_.latest[0].evidence >= found.evidence) return;
  if (!overlaps) hand_on_latest();
  at_.latest = {found};
}

Train::Look PulseReceiver::train_look() {
  return [this](std::int64_t tick, const Guess& guess, model::Levels levels) {
    return look(tick, guess, levels);
  };
}

void PulseReceiver::follow_train(const Marker& until, bool last) {
  std::vector<Marker> found;
  if (train_) train_->follow(until, last, train_look(), found);
  for (const Marker& marker : found) accept(marker);
}

void PulseReceiver::hand_on_latest() {
  for (const Marker& marker : std::exchange(at_.latest, {})) {
    if (marker.evidence >= sure_) accept(marker);
    follow_train(marker, false);
    if (train_) train_->add(marker, train_look());
  }
}

void PulseReceiver::settle(const Marker& now, bool last) {
  const auto is_passed = [&](const Marker& each) {
    return last || slots_between(each, now, steps()) > 1.1 * layout_.span;
  };
  if (std::any_of(at_.latest.begin(), at_.latest.end(), is_passed)) hand_on_latest();
  follow_train(now, last);
}

void PulseReceiver::accept(const Marker& marker) {
  const auto is_before = [&](const Marker& other) {
    return slots_between(other, marker, steps()) > 0 && !overlap(other, marker, layout_, steps());
  };
  if (!at_.last.empty() && !is_before(at_.last[0])) return;
  const auto place = std::find_if_not(at_.waiting.begin(), at_.waiting.end(), is_before);
  if (place == at_.waiting.end() || !overlap(*place, marker, layout_, steps())) {
    at_.waiting.insert(place, marker);
    return;
  }
  // Of two sightings of one frame, the train's has the better clock.
  const bool is_same = std::abs(slots_between(*place, marker, steps())) < 1;
  if (is_same ? marker.spacing > 0 : marker.evidence > place->evidence) *place = marker;
}

bool PulseReceiver::is_cut(const Marker& marker) const {
  const double half = marker.period * layout_.span / 2;
  const double before = half - static_cast<double>(marker.tick) / steps() - marker.middle;
  const double after =
      marker.middle + half - static_cast<double>(tape_.known() - marker.tick) / steps();
  // Tags do not say when the recording began or ended, so allow for a plausible dark stretch.
  const double rate = (marker.lit - marker.dark) / layout_.slots + marker.dark;
  const double allowed =
      1 + (takes_tags() ? layout_.slots + tuning::photons_to_show_recording / rate : 0);
  return before > allowed || (out.finished && after > allowed);
}

void PulseReceiver::forget() {
  std::int64_t first = at_.block * block_ticks_ - ticks_in(search_delay() + search_reach());
  if (!at_.waiting.empty()) {
    const Marker& next = at_.waiting[0];
    first = std::min(first, next.tick + ticks_in(next.middle - search_reach()));
  }
  for (const OpenPulses& open : at_.open) {
    const double needed = stages_.reader.needed(open.reading, 0).low;
    first = std::min(first, open.reading.marker.tick + ticks_in(needed - longest_learned_reach));
  }
  tape_.forget_before(first);
}

void PulseReceiver::catch_up(const Poll& poll) {
  for (;;) {
    read_frames(false, poll);
    const bool is_idle = at_.latest.empty() && at_.waiting.empty() && at_.open.empty() &&
                         !(train_ && train_->running());
    if (is_idle) {
      const std::int64_t reach = ticks_in(search_reach());
      const std::int64_t next = tape_.next_from(at_.block * block_ticks_ - reach);
      at_.block = std::max(at_.block, (next - reach) / block_ticks_ - 1);
    }
    forget();
    if (out.finished ? at_.block * block_ticks_ > tape_.known()
                     : horizon(at_.block + 1) > tape_.known())
      return;
    search();
    poll();
  }
}

void PulseReceiver::push(Counts counts, std::size_t size, std::size_t& done, const Poll& poll) {
  while (done < size) {
    const std::size_t first = std::exchange(done, std::min(done + most_at_once, size));
    std::visit([&](const auto* own) { tape_.append_counts(own + first, done - first); }, counts);
    catch_up(poll);
  }
}

void PulseReceiver::push_tags(const std::int64_t* tags, const std::uint8_t* channels,
                              std::size_t size, std::size_t& done, const Poll& poll) {
  tape_.check(tags, size);
  while (done < size) {
    const std::size_t first = std::exchange(done, std::min(done + most_at_once, size));
    tape_.append_tags(tags + first, channels ? channels + first : nullptr, done - first);
    catch_up(poll);
  }
}

void PulseReceiver::advance(std::int64_t tag, const Poll& poll) {
  tape_.advance(tag);
  catch_up(poll);
}

void PulseReceiver::finish(const Poll& poll) {
  catch_up(poll);
  out.finished = true;
  catch_up(poll);
  settle({tape_.known(), 0}, true);
  read_frames(true, poll);
}

// ---- Frames ----

PayloadLimits PulseReceiver::limits_of(const Reading& reading) const {
  const Marker& marker = reading.marker;
  PayloadLimits limits;
  limits.symbols = settings.open_ended ? endless : static_cast<std::size_t>(settings.payload);
  if (out.finished) limits.last_tick = static_cast<double>(tape_.known() - marker.tick) / steps();
  limits.may_go_on = takes_tags();
  for (const Marker& next : at_.waiting) {
    const double apart = slots_between(marker, next, steps());
    // Data that merely resembles the preamble may not stop a payload whose length is known.
    if (apart < 1 || (!settings.open_ended && next.mismatches > marker.mismatches)) continue;
    limits.time = marker.middle + apart - next.period * layout_.span / 2;
    break;
  }
  return limits;
}

bool PulseReceiver::update_link(const Reading& reading, bool is_first, const Poll& poll) {
  learn::Learner::Memory& memory = at_.learning;
  if (memory.finished) return false;
  model::FramePhotons raw;
  tape_.read(reading.marker.tick, stages_.reader.light().seen, {}, raw);
  auto [next, start_bias] = learn_link(layout_, stages_.reader, reading, raw, given, link(), poll);
  memory.estimate.start_bias = start_bias;
  // Short pulses of about one count give no clock until they are known to be short.
  const double blur = stages_.reader.blurred_bin();
  if (is_first && blur * blur - raw.bin * raw.bin > widest_learning_blur * widest_learning_blur &&
      model::pulse_width(link()) == 1 && next.duty == 1) {
    const double duty = duty_by_coincidence(raw, reading.marker.period, layout_.slots);
    if (duty < 1) (next = link()).duty = duty;
  }
  // Always take the detectors' rates from the first fit, since the first guess may be rough.
  const bool is_due = differ_enough(next, link()) ||
                      (is_first && !next.detectors.empty() && given.detectors.empty());
  if (!is_due) return false;
  memory.estimate.differs = model::effects_of(next) != model::effects_of(given);
  use_link(memory.estimate.differs ? next : given);
  route();
  return true;
}

Marker PulseReceiver::examined_again(const Marker& marker, double reach, double period_reach) {
  const double drift = period_reach * layout_.span;
  load_for_search(marker.tick, model::Range{marker.middle, marker.middle}.widened(
                                   reach + drift + stages_.nominator.reach()));
  Marker again = stages_.examiner.examine(light_.events,
                                          {marker.middle, reach, marker.period, period_reach}, 0);
  again.tick = marker.tick;
  again.spacing = marker.spacing;
  if (period_reach == 0) again.period_std = marker.period_std;
  return again;
}

// A bright marker is found even at a rate outside the range searched, so try more rates.
Marker PulseReceiver::at_own_rate(const Marker& marker) {
  if (marker.spacing > 0) return marker;
  const Marker refitted =
      examined_again(marker, 1.5, std::min(most_unsearched_drift / layout_.span, 0.05));
  const double gained =
      (refitted.lit - marker.lit) * layout_.symbols() * std::log(refitted.lit / refitted.dark);
  const bool has_moved =
      std::abs(refitted.period - marker.period) * layout_.span > stages_.reader.gate().width() / 2;
  return has_moved && gained > tuning::sure_nats + tuning::realign_nats ? refitted : marker;
}

void PulseReceiver::read_frames(bool last, const Poll& poll) {
  while (!at_.open.empty() || !at_.waiting.empty()) {
    const bool is_new = at_.open.empty();
    const Marker marker = is_new ? at_.waiting[0] : at_.open[0].reading.marker;
    const std::size_t symbols =
        settings.open_ended ? endless : static_cast<std::size_t>(settings.payload);
    const auto fresh = [&](const Marker& own) {
      OpenPulses open{stages_.reader.open(own, symbols), {}, 0};
      open.reading.follows_light = settings.open_ended;
      return open;
    };
    // A frame that begins within the window must have been found by now.
    const double passed =
        static_cast<double>(at_.block * block_ticks_ - marker.tick) / steps() - search_delay();
    if (!last && passed < marker.middle) return;
    if (is_new && is_cut(marker)) {
      at_.waiting.erase(at_.waiting.begin());
      ++at_.cut;
      continue;
    }
    route();
    if (is_new && !marker.rate_checked) {
      at_.waiting[0] = at_own_rate(marker);
      at_.waiting[0].rate_checked = true;
      continue;
    }
    OpenPulses opened = is_new ? fresh(marker) : OpenPulses{};
    OpenPulses& open = is_new ? opened : at_.open[0];
    const PayloadLimits limits = limits_of(open.reading);
    const double needed = std::min(stages_.reader.needed(open.reading, symbols).high,
                                   limits.time + stages_.reader.reach());
    if (!last && passed < needed + layout_.span * 0.55) return;

    const LightSource source = [&](model::Range wanted, model::FramePhotons& light) {
      tape_.read(marker.tick, {wanted.low, std::min(wanted.high, needed)}, map_, light);
      const bool labelled = map_.kind == ChannelMap::Kind::paired ||
                            (link().detectors.empty() && (routed_ >> 1).any());
      light.describe_detectors(as_if_half_lit(stages_.link, layout_.slots), labelled);
    };
    Activity activity;
    bool ends = stages_.reader.read(source, limits, open.reading, activity);
    for (int updates = 0;
         is_new && updates < most_updates && update_link(open.reading, updates == 0, poll);
         ++updates) {
      // The new link moves the marker a little.
      open = fresh(
          examined_again(open.reading.marker, 1 + model::longest_delay(link()) + link().spread, 0));
      activity = {};
      ends = stages_.reader.read(source, limits, open.reading, activity);
    }
    if (at_.stray.pulses < symbols_to_check) stages_.reader.add_stray_light(at_.stray);
    if (is_new) begin_frame(open);
    out.status.since.add(activity);
    give(open, ends);
    if (ends) {
      at_.open.clear();
    } else if (is_new) {
      at_.open.push_back(std::move(opened));
    }
    poll();
  }
}

void PulseReceiver::begin_frame(OpenPulses& open) {
  const Reading& reading = open.reading;
  const Marker& marker = reading.marker;
  Frame& frame = open.frame;
  const std::int64_t tick =
      std::clamp<std::int64_t>(marker.tick + ticks_in(reading.start.mean), 0, tape_.known());
  frame.reference = tape_.origin() + tick;
  frame.offset =
      (reading.start.mean - static_cast<double>(tick - marker.tick) / steps()) / layout_.slots;
  frame.start = static_cast<double>(frame.reference) / (steps() * layout_.slots) + frame.offset;
  frame.std = std::hypot(reading.start.std, at_.learning.estimate.start_bias) / layout_.slots;
  frame.signal = reading.first_levels.on / (1 - link().extinction);
  frame.background = std::max(reading.first_levels.off - link().extinction * frame.signal, 0.0);
  frame.score = std::sqrt(2 * std::max(marker.evidence, 0.0));
  frame.mismatches = marker.mismatches;
  if (at_.frames == 0) at_.first_preamble = preamble_counts(layout_, stages_.reader, reading);

  at_.last = {marker};
  at_.waiting.erase(at_.waiting.begin());
  ++at_.frames;
  at_.in_trains += marker.spacing > 0 ? 1 : 0;
  ++out.status.since.frames;
  out.status.since.add_levels(frame.signal, frame.background, layout_.symbols());
  learn::Learner::Memory& learning = at_.learning;
  if (learning.finished) return;
  at_.fitted_symbols += static_cast<double>(stages_.reader.window().size);
  learning.finished =
      ++learning.frames >= tuning::frames_to_learn || at_.fitted_symbols >= symbols_to_learn;
}

void PulseReceiver::give(OpenPulses& open, bool last) {
  BitBlock block = give_symbols(layout_, settings, last, open);
  block.frame = at_.frames - 1;
  out.blocks.add(std::move(block));
  if (!last) return;
  close_frame(layout_, settings, open);
  if (settings.payload == 0)
    out.status.since.add_clock(open.frame.clock_ppm, open.frame.clock_ppm_std);
  out.frames.push_back(std::move(open.frame));
}

Receiver::Taken PulseReceiver::taken() const {
  const bool in_payload = at_.open.empty() ? !at_.waiting.empty() : at_.open[0].reading.has_light;
  return {static_cast<double>(tape_.known()) / steps() / layout_.slots, tape_.photons(),
          takes_tags() ? tape_.seen_before(tape_.known() + 1) : Channels{}, in_payload};
}

void PulseReceiver::describe(DetectorSummary& seen) const {
  seen.frames = at_.frames;
  seen.cut = at_.cut;
  seen.rejected = at_.rejected;
  if (train_) seen.expected_false_frames += train_->memory.false_frames;
  for (const float evidence : at_.trace.values) {
    seen.trace.push_back(std::sqrt(2 * evidence));
    seen.best_score = std::max<double>(seen.best_score, seen.trace.back());
  }
  seen.trace_step = at_.trace.step / layout_.slots;
  seen.first_preamble = at_.first_preamble;
  seen.off_period = train_ && at_.frames >= 4 && 2 * at_.in_trains < at_.frames;
  seen.revised = seen.learned;
  seen.link_mismatch = !seen.learning && at_.stray.is_significant();
}

}  // namespace photonsync::pulses

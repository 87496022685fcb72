// A saved receiver of pulses, in the entries of receive/snapshot. The names are the format.
#include <algorithm>
#include <cmath>

#include "receive/pulses/pulse_receiver.hpp"
#include "receive/snapshot/learner_entries.hpp"
#include "receive/snapshot/payload_entries.hpp"

namespace photonsync::pulses {
namespace {

struct Saved {
  Position at;
  PhotonTape::Memory tape;
  Train::Memory train;
  Outbox out;
};

template <typename Entry, typename AnyMarker>
void visit_marker(const Entry& entry, AnyMarker& marker) {
  entry("marker.tick", marker.tick);
  entry("marker.middle", marker.middle);
  entry("marker.period", marker.period);
  entry("marker.period_std", marker.period_std);
  entry("marker.evidence", marker.evidence);
  entry("marker.lit", marker.lit);
  entry("marker.dark", marker.dark);
  entry("marker.mismatches", marker.mismatches);
  entry("marker.train_evidence", marker.train_evidence);
  entry("marker.spacing", marker.spacing);
  entry("marker.rate_checked", marker.rate_checked);
}

template <typename Entry, typename Open>
void visit_open(const Entry& entry, Open& open) {
  auto& reading = open.reading;
  visit_fields(open.frame, entry);
  visit_fields(reading.held,
               [&](const std::string& name, auto& value) { entry("held." + name, value); });
  visit_marker(entry, reading.marker);
  entry("given", open.given);
  entry("block", reading.block);
  entry("first", reading.first);
  entry("done", reading.done);
  entry("signal.latest", reading.levels.on);
  entry("background.latest", reading.levels.off);
  entry("signal.first", reading.first_levels.on);
  entry("background.first", reading.first_levels.off);
  entry("late", reading.late);
  entry("slip_chance", reading.slip_chance);
  entry("follows_light", reading.follows_light);
  entry("has_light", reading.has_light);
  entry("light.taken", reading.light.taken);
  entry("light.end", reading.light.end);
  entry("light.deficit", reading.light.deficit);
  visit_ends(entry, "clock", reading.ends);
  visit_belief(entry, reading.belief);
  visit_path(entry, reading.path);
}

template <typename AnySaved, typename Entries>
void visit_saved(AnySaved& saved, Entries& entries) {
  const auto markers = [&](const char* name, auto& all) {
    visit_each(entries, name, all,
               [](const auto& entry, auto& each) { visit_marker(entry, each); });
  };
  auto& at = saved.at;
  entries("block", at.block);
  markers("latest", at.latest);
  markers("waiting", at.waiting);
  markers("last", at.last);
  visit_each(entries, "open", at.open,
             [](const auto& entry, auto& open) { visit_open(entry, open); });
  visit_learner(at.learning, entries);
  visit_outbox(saved.out, entries);
  entries("studied", at.fitted_symbols);
  entries("stray.pulses", at.stray.pulses);
  entries("stray.signal", at.stray.signal);
  entries("stray.scores", at.stray.scores);
  entries("stray.variances", at.stray.variances);
  entries("stray.dead_times", at.stray.dead_times);
  entries("frames", at.frames);
  entries("in_trains", at.in_trains);
  entries("cut", at.cut);
  entries("rejected", at.rejected);
  entries("trace", at.trace.values);
  entries("trace_step", at.trace.step);
  entries("first_preamble", at.first_preamble);

  markers("train.seeds", saved.train.seeds);
  markers("train.places", saved.train.places);
  visit_marker([&](const std::string& name, auto& value) { entries("train." + name, value); },
               saved.train.anchor);
  entries("train.decided", saved.train.decided);
  entries("train.since_anchor", saved.train.since_anchor);
  entries("train.anchors", saved.train.anchors);
  entries("train.doubt", saved.train.false_frames);

  entries("tape.origin", saved.tape.origin);
  entries("tape.known", saved.tape.known);
  entries("tape.photons", saved.tape.photons);
  entries("tape.debuts", saved.tape.first_ticks);
  entries("tape.ticks", saved.tape.ticks);
  entries("tape.channels", saved.tape.channels);
  entries("tape.counts", saved.tape.counts);
}

bool is_between(double value, double low, double high) { return value >= low && value <= high; }

bool is_sound_marker(const Marker& marker, double known) {
  return is_between(static_cast<double>(marker.tick), -0x1p61, known + 0x1p61) &&
         is_between(marker.middle, -1e7, 1e7) && is_between(marker.period, 0.5, 2) &&
         is_between(marker.period_std, 0, 1) && is_between(marker.dark, 0, 1e15) &&
         is_between(marker.lit, marker.dark, 1e15) && is_between(marker.spacing, 0, 1e13);
}

bool is_sound_open(const OpenPulses& open, const Layout& layout) {
  const Reading& reading = open.reading;
  const Frame& held = reading.held;
  const std::size_t size = held.symbols.size(), bits = size * static_cast<std::size_t>(layout.bits);
  const auto is_clock = [&](std::size_t model) {
    const tracking::ClockTracker::Belief& belief = reading.belief;
    return is_between(belief.weight[model], 0, 2) && is_between(belief.rate[model], -0.5, 0.5) &&
           is_between(belief.late[model], -1e15, 1e15) &&
           is_between(belief.late_late[model], 0, 1e15);
  };
  bool sound = is_between(reading.belief.slot, 0, 1e18);
  for (std::size_t model = 0; model < tracking::ClockTracker::models; ++model)
    sound = sound && is_clock(model);
  return sound && reading.block >= 1 && reading.block <= 64 && reading.first < reading.done &&
         reading.done - reading.first <= 2 * reading.block && reading.done < endless &&
         !reading.path.readings.empty() && held.payload.size() == size && held.llr.size() == bits &&
         held.bits.size() == bits &&
         held.slot_llr.size() == size * static_cast<std::size_t>(layout.order) && open.given >= 0 &&
         (!reading.follows_light || reading.light.end >= open.given) &&
         is_between(reading.levels.on, 1e-9, 1e15) && is_between(reading.levels.off, 0, 1e15) &&
         is_between(reading.first_levels.on, 1e-9, 1e15) && is_between(reading.late, -1, 1);
}

}  // namespace

std::string PulseReceiver::save() const {
  const Saved saved{at_, tape_.recent(), train_ ? train_->memory : Train::Memory{}, out};
  EntryWriter writer = begin_snapshot(setup_of(preamble, settings, given));
  visit_saved(saved, writer);
  return seal_snapshot(writer);
}

void PulseReceiver::load(std::string_view bytes) {
  const EntryReader entries = open_snapshot(bytes, setup_of(preamble, settings, given));
  Saved saved;
  visit_saved(saved, entries);
  tape_.restore(saved.tape);

  const Position& at = saved.at;
  const auto known = static_cast<double>(tape_.known());
  const auto are_sound = [&](const std::vector<Marker>& all) {
    return std::all_of(all.begin(), all.end(),
                       [&](const Marker& each) { return is_sound_marker(each, known); });
  };
  const Train::Memory& train = saved.train;
  require_intact(at.block >= 0 && at.block <= tape_.known() / block_ticks_ + 2 &&
                 are_sound(at.latest) && are_sound(at.waiting) && are_sound(at.last) &&
                 at.open.size() <= 1 && at.trace.values.size() <= ScoreTrace::most &&
                 is_between(at.trace.step, 1, 1e30) && are_sound(train.seeds) &&
                 are_sound(train.places) && are_sound({train.anchor}) && train.decided >= 0 &&
                 static_cast<std::size_t>(train.decided) <= train.places.size() &&
                 is_between(static_cast<double>(train.since_anchor), 0, Train::look_back) &&
                 is_sound(at.learning) && train.anchors >= 0 &&
                 (train.places.empty() || train.anchor.spacing >= 1));
  for (const OpenPulses& open : at.open)
    require_intact(is_sound_marker(open.reading.marker, known) && is_sound_open(open, layout_));

  learn::Learner::Memory learning = at.learning;
  learning.finished = learning.finished || at_.learning.finished;
  if (learning.estimate.differs) learning.estimate.link.validate();
  at_ = at;
  adopt(learning);
  at_.stray = at.stray;
  for (auto* sums : {&at_.stray.scores, &at_.stray.variances, &at_.stray.dead_times})
    sums->resize(StrayLight::bins);
  route();
  if (train_) train_->memory = train;
  out = saved.out;
}

}  // namespace photonsync::pulses

// The bytes are a signature, the version in 8 bytes, the entries, and a checksum of all before it.
#include "receive/snapshot/snapshot.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/require.hpp"
#include "receive/snapshot/entries.hpp"
#include "receive/snapshot/learner_entries.hpp"
#include "receive/snapshot/payload_entries.hpp"
#include "receive/snapshot/version1.hpp"

namespace photonsync {
namespace {

// Version 1 began with a count of frames, which can never be as large as these bytes make it.
constexpr std::string_view snapshot_signature = "photonsync detector\n";
constexpr std::uint64_t snapshot_version = 3;

template <typename AnySetup, typename Visit>
void visit_setup(AnySetup& setup, Visit&& visit) {
  visit("bits", setup.bits);
  visit("modulation", setup.pulse_slots);
  visit("guard", setup.guard);
  visit("clock_ppm", setup.clock_ppm);
  visit("chips", setup.settings.chips);
  visit("ticks", setup.settings.ticks);
  visit("tick_phase", setup.settings.tick_phase);
  visit("estimator", setup.settings.estimator);
  visit("ties", setup.settings.ties);
  visit("false_alarm", setup.settings.false_alarm);
  visit("payload", setup.settings.payload);
  visit("rate_tolerance", setup.settings.rate_tolerance);
  visit("period", setup.settings.period);
  visit("open_ended", setup.settings.open_ended);
  visit("scramble", setup.settings.scramble);
}

// The entry names are the file format. Never change what one means.
template <typename AnySnapshot, typename Entries>
void visit_entries(AnySnapshot& saved, Entries& entry) {
  entry("scanned", saved.scanned);
  entry("decided", saved.search.decided);
  entry("occupied", saved.search.occupied);
  entry("last_rejected", saved.search.last_rejected);
  entry("last_idle", saved.search.last_idle);
  entry("begin", saved.search.extent.begin);
  entry("end", saved.search.extent.end);
  entry("jump_cell", saved.search.jump_cell);
  entry("jump_position", saved.search.jump_position);

  entry("photons", saved.totals.photons);
  entry("frames", saved.totals.frames);
  entry("saturated", saved.totals.saturated);
  entry("cut", saved.search_totals.cut);
  entry("rejected", saved.search_totals.rejected);
  entry("trace", saved.search_totals.trace.values);
  entry("trace_step", saved.search_totals.trace.step);
  entry("misfit_frames", saved.checks.misfit_frames);
  entry("misfit_sum", saved.checks.misfit_sum);
  entry("leak.excess", saved.checks.leak.excess);
  entry("leak.variance", saved.checks.leak.variance);
  entry("leak.harmless", saved.checks.leak.harmless);
  entry("first_preamble", saved.checks.first_preamble);
  const auto payload_memory = [&](const std::string& prefix, auto& memory) {
    entry(prefix + "background.photons", memory.background.photons);
    entry(prefix + "background.slots", memory.background.slots);
    for (std::size_t kind = 0; kind < memory.clocks.size(); ++kind)
      entry(prefix + "clock_kind." + std::to_string(kind), memory.clocks[kind]);
  };
  payload_memory("", saved.reader.payload);
  if (saved.setup.settings.payload > 0) payload_memory("other.", saved.reader.other_payload);
  auto& check = saved.search_totals.check;
  for (std::size_t way = 0; way < miswiring_kinds; ++way) {
    entry("miswired_lead." + std::to_string(way), check.lead[way]);
    entry("miswired_best_lead." + std::to_string(way), check.best_lead[way]);
  }
  const auto stretches = [&](const std::string& name, auto& set) {
    entry(name + ".frames", set.frames);
    entry(name + ".sum", set.sum);
    entry(name + ".variance", set.variance);
  };
  stretches("on_rate", check.on_rate);
  stretches("off_rate", check.off_rate);

  const auto sightings = [&](const std::string& name, auto& all) {
    visit_each(entry, name, all, [](const auto& own, auto& sighting) {
      own("lag", sighting.lag);
      own("score", sighting.score);
      own("stretch", sighting.stretch);
      own("stretch_std", sighting.stretch_std);
      own("middle", sighting.middle.mean);
      own("middle_std", sighting.middle.std);
    });
  };
  sightings("waiting", saved.waiting);

  if (saved.setup.settings.period > 0) {
    entry("repeats.next_block", saved.repeats.next_block);
    entry("repeats.last_lag", saved.repeats.last_lag);
    entry("repeats.frames_in_trains", saved.repeats.frames_in_trains);
    entry("repeats.lone_frames", saved.repeats.lone_frames);
    stretches("repeats.drifts", saved.repeats.drifts);
    entry("repeats.best_score", saved.repeats.best_score);
    entry("repeats.doubt", saved.repeats.false_frames);
    entry("repeats.miswiring", saved.repeats.miswiring);
    entry("spacing.frames", saved.reader.spacing.frames);
    entry("spacing.deviations", saved.reader.spacing.deviations);
    sightings("repeats.alone", saved.repeats.alone);
  }

  entry("counted_cells", saved.totals.counted_cells);
  entry("last_lag", saved.totals.last_lag);
  entry("scouted", saved.channel_lag);
  visit_learner(saved.learner, entry);
  visit_payloads(saved, entry);
  visit_outbox(saved.out, entry);

  entry("kept_from", saved.kept_from);
  entry("counts.first", saved.counts.first);
  entry("counts.uint8", saved.counts.small);
  entry("counts.uint32", saved.counts.large);
  entry("tags.dropped", saved.tags.dropped);
  entry("tags.ticks", saved.tags.tags);
  entry("tags.channels", saved.tags.channels);
  entry("tags.first", saved.tags.first);
  entry("tags.last", saved.tags.last);
  entry("tags.known", saved.tags.known);
  entry("tags.anchor", saved.tags.anchor);
  entry("tags.anchor_cell", saved.tags.anchor_cell);
  entry("tags.seen", saved.tags.seen);
}

void require_same_setup(const EntryReader& saved, const Setup& setup) {
  visit_setup(setup, [&](const char* name, const auto& own) {
    std::decay_t<decltype(own)> theirs{};
    saved(name, theirs);
    if (theirs == own) return;
    throw std::invalid_argument(std::string("the saved detector was made with another value of ") +
                                name + "; restore it into a detector with the same settings");
  });
}

// A valid checksum does not show that the values are safe, since anyone can compute one.
void require_consistent(const Snapshot& saved) {
  constexpr std::int64_t far = std::int64_t{1} << 62;
  const auto in_range = [](std::int64_t value, std::int64_t low, std::int64_t high) {
    require_intact(value >= low && value <= high);
  };
  const SearchPosition& search = saved.search;
  in_range(saved.scanned, 0, far / 2);
  require_intact(saved.scanned % cells_per_group == 0);
  for (const std::int64_t cell :
       {search.decided, search.last_rejected, search.last_idle, saved.kept_from}) {
    in_range(cell, -far, saved.scanned);
  }
  in_range(search.occupied, -far, far);
  for (const std::int64_t cell : {search.extent.begin, search.extent.end, search.jump_cell}) {
    in_range(cell, 0, far);
  }
  const ScoreTrace& trace = saved.search_totals.trace;
  require_intact(std::isfinite(search.jump_position) && trace.values.size() <= ScoreTrace::most &&
                 trace.step >= 1 && std::isfinite(trace.step));
  for (const auto* sightings : {&saved.waiting, &saved.repeats.alone}) {
    for (const Sighting& sighting : *sightings) {
      in_range(sighting.lag, -far, saved.scanned);
      require_intact(std::abs(sighting.stretch - 1) < 0.5 && std::abs(sighting.stretch_std) < 0.5);
      require_intact(std::abs(sighting.middle.mean) < 1e9 && std::isfinite(sighting.middle.std));
    }
  }
  for (const PayloadReader::Memory* memory : {&saved.reader.payload, &saved.reader.other_payload}) {
    const demod::BackgroundMemory& background = memory->background;
    require_intact(background.photons == 0 ||
                   (background.photons > 0 && background.photons < 100 && background.slots > 0 &&
                    std::isfinite(background.slots)));
    for (const double chance : memory->clocks) require_intact(chance >= 0 && chance < 2);
  }
  for (const OpenFrame& open : saved.open) {
    in_range(open.lag, -far, saved.scanned);
    in_range(open.frame.reference, std::min(saved.tags.first, std::int64_t{0}),
             std::max(saved.tags.last, far));
    in_range(open.payload.given, 0, far / 2);
    in_range(open.payload.light.taken, 0, far / 2);
    in_range(open.frame.overflow, 0, far / 2);
  }
  in_range(saved.totals.last_lag, -far, far);
  in_range(saved.totals.counted_cells, 0, far / 2);
  in_range(saved.learner.last_lag, -far, saved.scanned + cells_per_group);
  in_range(saved.channel_lag, -far, far);
  require_intact(saved.totals.counted_cells % cells_per_group == 0 && is_sound(saved.learner));
  in_range(saved.repeats.last_lag, -far, saved.scanned);
  in_range(saved.repeats.miswiring, 0, no_miswiring);

  in_range(saved.counts.first, 0, far / 2);
  const RecentTags& tags = saved.tags;
  in_range(tags.dropped, 0, far);
  in_range(tags.anchor_cell, 0, saved.scanned);
  require_intact(tags.channels.size() == tags.tags.size() &&
                 std::is_sorted(tags.tags.begin(), tags.tags.end()));
  if (tags.dropped == 0 && tags.tags.empty()) return;
  require_intact(tags.first <= tags.anchor && tags.last <= tags.known);
  require_intact(tags.tags.empty() ||
                 (tags.anchor <= tags.tags.front() && tags.tags.back() == tags.last));
}

}  // namespace

EntryReader open_snapshot(std::string_view saved, const Setup& setup) {
  require_intact(saved.substr(0, snapshot_signature.size()) == snapshot_signature);
  ByteReader reader(saved);
  reader.take(snapshot_signature.size());
  const auto version = reader.value<std::uint64_t>();
  require(version <= snapshot_version, "the saved detector's format version", version,
          "at most 3, which this photonsync reads; upgrade photonsync");
  const std::size_t header = snapshot_signature.size() + sizeof version;
  require_intact(saved.size() >= header + 8);
  EntryReader entries(reader.take(saved.size() - header - 8));
  require_intact(reader.value<std::uint64_t>() == checksum(saved.substr(0, saved.size() - 8)));
  require_same_setup(entries, setup);
  return entries;
}

EntryWriter begin_snapshot(const Setup& setup) {
  EntryWriter writer;
  writer.bytes = snapshot_signature;
  append_little_endian(writer.bytes, &snapshot_version, 1, 8);
  visit_setup(setup, writer);
  return writer;
}

std::string seal_snapshot(const EntryWriter& writer) {
  std::string bytes = writer.bytes;
  const std::uint64_t seal = checksum(bytes);
  append_little_endian(bytes, &seal, 1, 8);
  return bytes;
}

std::string write_snapshot(const Snapshot& snapshot) {
  EntryWriter writer = begin_snapshot(snapshot.setup);
  visit_entries(snapshot, writer);
  return seal_snapshot(writer);
}

Snapshot read_snapshot(std::string_view saved, const Setup& setup) {
  const bool has_signature = saved.substr(0, snapshot_signature.size()) == snapshot_signature;
  Snapshot snapshot;
  if (has_signature) {
    const EntryReader entries = open_snapshot(saved, setup);
    snapshot.setup = setup;
    visit_entries(snapshot, entries);
  } else {
    snapshot = read_version1(saved, setup);
  }
  require_consistent(snapshot);
  return snapshot;
}

void require_intact(bool holds) {
  require(holds, "the saved detector", "damaged or of another kind",
          "one with the same settings, saved by this or an earlier release");
}

std::uint64_t checksum(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const char byte : bytes) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001B3;
  return hash;
}

}  // namespace photonsync

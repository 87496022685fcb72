// The entries for a payload that is still being read, and for what the caller has yet to take.
#pragma once

#include <cstddef>
#include <string>
#include <type_traits>
#include <vector>

#include "receive/frame_fields.hpp"
#include "receive/snapshot/snapshot.hpp"

namespace photonsync {

template <typename Entry, typename Ends>
void visit_ends(const Entry& entry, const std::string& name, Ends& ends) {
  const auto gaussian = [&](const std::string& own, auto& value) {
    entry(name + own, value.mean);
    entry(name + own + "_std", value.std);
  };
  for (std::size_t side = 0; side < ends.size(); ++side) {
    const std::string end = ".end." + std::to_string(side);
    entry(name + end + ".slot", ends[side].slot);
    gaussian(end + ".late", ends[side].late);
    gaussian(end + ".rate", ends[side].rate);
  }
}

template <typename Entry, typename Record>
void visit_clock_record(const Entry& entry, const std::string& name, Record& clock) {
  visit_ends(entry, name, clock.ends);
  entry(name + ".unbroken_rate", clock.unbroken_rate.mean);
  entry(name + ".unbroken_rate_std", clock.unbroken_rate.std);
  entry(name + ".slip_chance", clock.slip_chance);
}

template <typename Entry, typename Place>
void visit_place(const Entry& entry, Place& place) {
  entry("line.start", place.start);
  entry("line.period", place.period);
  entry("block_bits", place.block_bits);
  entry("kept", place.kept);
  entry("most_background", place.most_background);
  entry("wanted", place.wanted);
  entry("first", place.first);
  entry("done", place.done);
  entry("arriving.on", place.levels.arriving.on);
  entry("arriving.off", place.levels.arriving.off);
  entry("counted.on", place.levels.counted.on);
  entry("counted.off", place.levels.counted.off);
  entry("background.photons", place.levels.background.photons);
  entry("background.slots", place.levels.background.slots);
  visit_clock_record(entry, "clock", place.clock);
}

template <typename Entry, typename Belief>
void visit_belief(const Entry& entry, Belief& belief) {
  entry("belief.slot", belief.slot);
  for (std::size_t model = 0; model < belief.weight.size(); ++model) {
    const std::string name = "belief." + std::to_string(model);
    entry(name + ".weight", belief.weight[model]);
    entry(name + ".late", belief.late[model]);
    entry(name + ".rate", belief.rate[model]);
    entry(name + ".late_late", belief.late_late[model]);
    entry(name + ".late_rate", belief.late_rate[model]);
    entry(name + ".rate_rate", belief.rate_rate[model]);
    entry(name + ".jumped", belief.jumped[model]);
  }
}

/// A slot, a lateness and a rate for each reading.
template <typename Entry, typename Path>
void visit_path(const Entry& entry, Path& path) {
  std::vector<double> values;
  for (const tracking::ClockReading& each : path.readings)
    values.insert(values.end(), {each.slot, each.late.mean, each.rate.mean});
  entry("path", values);
  if constexpr (!std::is_const_v<Path>) {
    for (std::size_t at = 0; at + 3 <= values.size(); at += 3)
      path.readings.push_back({values[at], {values[at + 1], 0}, {values[at + 2], 0}, 0});
  }
}

template <typename AnySnapshot, typename Entries>
void visit_payloads(AnySnapshot& saved, Entries& entries) {
  visit_each(entries, "open", saved.open, [](const auto& entry, auto& open) {
    visit_fields(open.frame, entry);
    entry("lag", open.lag);
    entry("at_lag", open.at_lag);
    entry("retimed", open.retimed);
    entry("spaced", open.spaced.mean);
    entry("spaced_std", open.spaced.std);
    entry("has_light", open.has_light);
    entry("held.llr", open.payload.held.llr);
    entry("held.photons", open.payload.held.photons);
    entry("given", open.payload.given);
    entry("light.taken", open.payload.light.taken);
    entry("light.end", open.payload.light.end);
    entry("light.deficit", open.payload.light.deficit);
    visit_place(entry, open.place);
    visit_belief(entry, open.place.belief);
    visit_clock_record(entry, "lit_clock", open.lit_clock);
    visit_path(entry, open.path);
  });
}

template <typename AnyOutbox, typename Entries>
void visit_outbox(AnyOutbox& out, Entries& entries) {
  entries("finished", out.finished);
  visit_each(entries, "unreturned", out.frames,
             [](const auto& entry, auto& frame) { visit_fields(frame, entry); });
  std::vector<BitBlock> blocks = out.blocks.waiting();
  visit_each(entries, "blocks", blocks, [](const auto& entry, auto& block) {
    entry("frame", block.frame);
    entry("offset", block.offset);
    entry("llr", block.llr);
  });
  if constexpr (!std::is_const_v<AnyOutbox>) {
    for (BitBlock& block : blocks) out.blocks.add(std::move(block));
  }
  entries("bits_wanted", out.blocks.wanted);
  entries("added_bits", out.blocks.added);
  entries("dropped_bits", out.blocks.dropped);

  const auto mean = [&](const std::string& name, auto& value) {
    entries("status." + name + ".sum", value.sum);
    entries("status." + name + ".weight", value.weight);
  };
  entries("status.symbols", out.status.symbols);
  entries("status.photons", out.status.photons);
  entries("status.frames", out.status.since.frames);
  mean("signal", out.status.since.signal);
  mean("background", out.status.since.background);
  mean("clock_ppm", out.status.since.clock_ppm);
  mean("ber", out.status.since.ber);
}

}  // namespace photonsync

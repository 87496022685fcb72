// What a detector has learned of its link, as entries of a snapshot.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <type_traits>
#include <vector>

#include "model/link_fields.hpp"
#include "receive/learn/learner.hpp"
#include "receive/snapshot/entries.hpp"

namespace photonsync {

/// A field of all the records makes one entry. The first such entry gives their number.
template <typename Records, typename Entries, typename Field>
void visit_column(const std::string& name, Records& records, Entries& entry, Field field) {
  std::vector<double> column;
  column.reserve(records.size());
  for (auto& each : records) column.push_back(static_cast<double>(each.*field));
  entry(name, column);
  if constexpr (!std::is_const_v<Records>) {
    if (records.empty()) records.resize(column.size());
    for (std::size_t index = 0; index < std::min(records.size(), column.size()); ++index) {
      using Value = std::decay_t<decltype(records[index].*field)>;
      const double own = column[index];
      records[index].*field = static_cast<Value>(
          std::is_integral_v<Value> ? model::limited(own, std::is_signed_v<Value> ? -1 : 0, 255)
                                    : own);
    }
  }
}

template <typename Memory, typename Entries>
void visit_learner(Memory& memory, Entries& entry) {
  auto& estimate = memory.estimate;
  entry("learned", estimate.differs);
  entry("learned.stretch", estimate.stretch);
  entry("learned.stretch_std", estimate.stretch_std);
  entry("learned.start_doubt", estimate.start_bias);
  model::visit_numbers(estimate.link, [&](const char* name, auto& value) {
    entry(std::string("link.") + name, value);
  });
  entry("link.response.step", estimate.link.response.step);
  entry("link.response.weights", estimate.link.response.weights);
  model::visit_detector_fields([&](const char* name, auto field) {
    visit_column(std::string("link.detectors.") + name, estimate.link.detectors, entry, field);
  });

  entry("learning.finished", memory.finished);
  entry("learning.due", memory.due);
  entry("learning.frames", memory.frames);
  entry("learning.last_lag", memory.last_lag);
  entry("learning.bin", memory.bin);
  entry("learning.period", memory.period);
  entry("learning.clocks", memory.clocks);
  entry("learning.tail_of_unit_spread", memory.screen.tail_of_unit_spread);
  for (std::size_t kind = 0; kind < memory.screen.statistics.size(); ++kind) {
    const std::string prefix = "learning.sign." + std::to_string(kind);
    entry(prefix + ".sum", memory.screen.statistics[kind].sum);
    entry(prefix + ".variance", memory.screen.statistics[kind].variance);
    entry(prefix + ".allowed", memory.screen.statistics[kind].allowed);
  }
  visit_each(entry, "recorded", memory.recorded, [](const auto& own, auto& frame) {
    own("begin", frame.seen.low);
    own("end", frame.seen.high);
    visit_column("times", frame.events, own, &model::Event::time);
    visit_column("counts", frame.events, own, &model::Event::count);
    visit_column("channels", frame.events, own, &model::Event::channel);
  });
}

/// Whether restored values are safe for the learner. Its link is checked where it is used.
inline bool is_sound(const learn::Learner::Memory& memory) {
  const auto near = [](double time) { return std::abs(time) < 1e4; };
  const auto is_frame = [&](const calibrate::RecordedFrame& frame) {
    const auto is_event = [&](const model::Event& each) {
      return near(each.time) && each.count > 0 && each.count < 1e10;
    };
    return near(frame.seen.low) && near(frame.seen.high) && !frame.events.empty() &&
           std::all_of(frame.events.begin(), frame.events.end(), is_event);
  };
  const bool has_scale = memory.bin > 1e-19 && memory.bin <= 1 && std::abs(memory.period - 1) < 0.5;
  return std::abs(memory.estimate.stretch - 1) < 0.5 &&
         std::abs(memory.estimate.stretch_std) < 0.5 && memory.frames >= 0 &&
         (memory.recorded.empty() ? !memory.due : has_scale) &&
         std::all_of(memory.recorded.begin(), memory.recorded.end(), is_frame) &&
         std::all_of(memory.clocks.begin(), memory.clocks.end(), near);
}

}  // namespace photonsync

// A saved detector, as plain data.
//
// It holds nothing of the inside of a stage. A restored detector passes the recent input through
// fresh stages, and takes up the search where it was, so a stage can change with no new format.
// The exception is a long payload, whose earlier input is gone: see payload_entries.hpp.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "photonsync/detector.hpp"
#include "receive/acquire/finder.hpp"
#include "receive/acquire/repeat/repeat_finder.hpp"
#include "receive/acquire/sighting.hpp"
#include "receive/frame_reader.hpp"
#include "receive/input/count_input.hpp"
#include "receive/input/tag_input.hpp"
#include "receive/learn/learner.hpp"
#include "receive/outbox.hpp"
#include "receive/snapshot/entries.hpp"

namespace photonsync {

/// What a detector was made with, as far as its positions and results depend on it.
struct Setup {
  std::vector<std::uint8_t> bits;
  DetectorSettings settings;
  double clock_ppm = 0;
  int pulse_slots = 0, guard = 0;  ///< of a symbol; 0 with on-off keying
};

inline Setup setup_of(const Preamble& preamble, const DetectorSettings& settings,
                      const Link& link) {
  const Modulation& modulation = preamble.modulation();
  return {preamble.bits(), settings, link.clock_ppm,
          modulation.is_on_off() ? 0 : modulation.order(), modulation.guard()};
}

/// What a detector counts for its summary, besides the search's own totals.
struct DetectorTotals {
  std::uint64_t photons = 0;  ///< in the cells scanned
  std::uint64_t frames = 0;
  bool saturated = false;
  std::int64_t counted_cells = 0;                    ///< those whose photons are in that total
  std::int64_t last_lag = SearchPosition::long_ago;  ///< of the last frame
};

/// Positions are in cells, which are quarters of a symbol.
struct Snapshot {
  Setup setup;

  std::int64_t scanned = 0;
  Outbox out;
  SearchPosition search;
  RepeatPosition repeats;

  DetectorTotals totals;
  SearchTotals search_totals;
  FrameChecks checks;
  FrameReader::Memory reader;
  learn::Learner::Memory learner;
  std::int64_t channel_lag = std::int64_t{1} << 62;  ///< where the channel searches had got

  std::vector<Sighting> waiting;  ///< frames found, whose payload has yet to arrive
  std::vector<OpenFrame> open;    ///< the frame in whose payload the input stopped, if any

  std::int64_t kept_from = 0;  ///< the input before this cell is gone
  RecentCounts counts;
  RecentTags tags;
};

/// The parts of the two functions below that every receiver shares.
EntryWriter begin_snapshot(const Setup& setup);
std::string seal_snapshot(const EntryWriter& writer);
EntryReader open_snapshot(std::string_view saved, const Setup& setup);

std::string write_snapshot(const Snapshot& snapshot);
/// Reads the bytes of this or an earlier release. Throws std::invalid_argument unless they are
/// whole, agree with themselves, and were saved by a detector with this `setup`.
Snapshot read_snapshot(std::string_view saved, const Setup& setup);

/// Throws std::invalid_argument, calling the saved detector damaged, unless this holds.
void require_intact(bool holds);
/// FNV-1a, which tells damaged bytes from a saved detector's.
std::uint64_t checksum(std::string_view bytes);

}  // namespace photonsync

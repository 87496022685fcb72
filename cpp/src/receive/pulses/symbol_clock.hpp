// The clock through symbols of one pulse each, known or not.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "model/lone_pulse.hpp"
#include "receive/pulses/marker.hpp"
#include "receive/pulses/pulse_kernels.hpp"
#include "receive/pulses/symbol_window.hpp"

namespace photonsync::pulses {

/// Gives the tracker the likelihood of the phase in each block. It treats symbols as independent,
/// so light that reaches the next symbol leaves a small constant bias.
class SymbolClock {
 public:
  /// `bin` is the width of a chip or a tick.
  SymbolClock(const Layout& layout, const Link& link, double bin);

  /// `levels` are a pulse's photons, and those of the background in a slot. Blocks from the time
  /// `end` on have nothing to keep time by.
  tracking::ClockPath track(const model::FramePhotons& light, const SymbolWindow& window,
                            model::Levels levels, const tracking::ClockTracker::Belief& prior,
                            double end);
  const tracking::ClockTracker& tracker() const { return tracker_; }

 private:
  /// How far apart a row's clocks are: all round the slot, or eight times closer.
  enum Zoom : std::size_t { coarse, fine };

  /// The rows by a photon's place from `reach_.low` on: what it adds to a slot's log-odds at a
  /// ratio of signal to background of 2^`rung`, or else the light that its `dead_time` hides.
  const float* table(Zoom zoom, int rung, double dead_time);
  void observe(const model::FramePhotons& light, const SymbolWindow& window, model::Levels levels,
               const tracking::ClockPath& near, Zoom zoom, std::size_t begin, std::size_t end);

  /// A zoomed row must span its block's likelihood. If smooth pulses make that too wide, this
  /// replaces each row by a Gaussian with its slope and with the mean curvature of all rows.
  void widen_rows(const SymbolWindow& window, double end);
  /// Whether the path has moved away from the one used for the rows from `begin` on.
  bool has_moved(const tracking::ClockPath& path, std::size_t begin) const;

  Layout layout_;
  std::vector<model::LonePulse> pulses_;  // blurred by a cell of each zoom
  model::Range reach_;
  double leak_;  // the share of a pulse that is taken for background, as it may be a neighbour's
  std::map<std::tuple<Zoom, int, double>, std::vector<float>> tables_;

  tracking::ClockTracker tracker_;
  std::vector<tracking::Observation> seen_;
  TouchedSlots touched_;
  std::vector<RowTerm> terms_;
  std::vector<float> slot_rows_, block_rows_;
};

}  // namespace photonsync::pulses

// The test that a preamble of pulses must pass.
//
// Every payload has one pulse in each symbol, so the slots are permuted within their symbols. The
// ratio of the preamble's likelihood to the mean over all those orders reaches x with a chance
// under 1/x, at any levels. The likelihood is also summed over the payload's possible symbol
// phases, so that this chance is for each symbol of input.
#pragma once

#include <utility>
#include <vector>

#include "model/lone_pulse.hpp"
#include "receive/pulses/pulse_nominator.hpp"
#include "receive/tuning.hpp"

namespace photonsync::pulses {

class Examiner {
 public:
  /// `sure` is the evidence that a frame needs. `range` is the Nominator's.
  Examiner(const Layout& layout, const model::LonePulse& pulse, double range, double sure);

  /// The evidence of a preamble in the brightest light.
  double most_evidence() const;
  /// Aligns the preamble, and computes its evidence at levels fitted to it. Evidence under `least`
  /// is only an upper bound.
  Marker examine(const std::vector<model::Event>& events, const Guess& guess, double least);
  /// The log odds of the last marker, at a place where a frame with these levels is expected.
  double evidence_if_due(const Marker& marker, model::Levels levels);
  /// Whether the last marker would have been a frame, had idle not explained it better.
  bool was_idle() const { return was_idle_; }

 private:
  struct Slot {
    int number;
    double count;
  };
  /// Log-likelihoods, over that of darkness.
  struct Fits {
    double preamble = 0, payload = 0;
  };

  /// The share of a pulse that falls outside the gate.
  double spilled() const;
  void align(const std::vector<model::Event>& events, const Guess& guess, Marker& marker);
  void count(const std::vector<model::Event>& events, Marker& marker);
  /// Sets the odds of light against darkness in each slot.
  Fits weigh(model::Levels levels, double flash_chance = tuning::flash_chance);
  double evidence(model::Levels levels, double flash_chance, double least);
  /// The same with each photon weighed by the pulse's shape, and not by whether it is in a gate.
  double evidence_by_shape(const std::vector<model::Event>& events, const Marker& marker,
                           double least);
  /// The sum over all phases of the likelihood of payload, as a logarithm.
  double payload_at_any_phase();
  /// By how much the preamble explains the light better than one symbol, or two in turn.
  double lead_over_idle(double preamble) const;
  std::int64_t mismatches(model::Levels levels) const;

  Layout layout_;
  model::LonePulse pulse_;
  model::Range gate_;
  double sure_;
  double searched_;             // the log of the distinct alignments in a slot
  std::vector<double> window_;  // the weight of a photon in align(), about the gate's middle

  std::vector<std::pair<double, model::Event>> near_;  // photons near the pulses, with their levers
  std::vector<double> bins_;
  std::vector<Slot> slots_;   // those with photons
  std::vector<double> odds_;  // of each of those
  double empty_odds_ = 1;
  bool was_idle_ = false;
  std::vector<double> sums_;
};

}  // namespace photonsync::pulses

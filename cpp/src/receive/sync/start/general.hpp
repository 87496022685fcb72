// The way to the posterior that serves every link and every frame.
#pragma once

#include <optional>

#include "model/preamble/likelihood.hpp"
#include "model/slots.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {

class GeneralTimer {
 public:
  GeneralTimer(const model::Slots& preamble, const Link& link);

  const Link& link() const { return link_; }
  /// How far the start may lie from the guess.
  double reach() const { return reach_; }
  /// The light that is used, about the guess of the start that the correlation peak gives.
  Range wanted() const { return wanted_; }

  /// The posterior of a start near `guess`. A `hint` of where it lies saves the search if it is
  /// right. For `window`, see FrameLikelihood::load.
  const Posterior& infer(FramePhotons& light, double guess, std::optional<Range> hint = {},
                         std::optional<Range> window = {});
  /// The same, on the starts of a given grid alone.
  const Posterior& infer_on(FramePhotons& light, const Grid& starts, Range window);
  Estimate estimate(FramePhotons& light, double guess);
  /// Corrects the last estimate for the dead time that the bins hide.
  void allow_for_bins(const FramePhotons& light, Estimate& estimate) const;
  /// The levels of a frame whose start is known.
  Levels levels(FramePhotons& light, double start);
  /// The same, for the light of the last posterior.
  Levels arriving_levels(double start);

 private:
  void load(FramePhotons& light, std::optional<Range> window);
  void integrate(const FramePhotons& light, double guess, const std::optional<Range>& hint);
  /// False if the posterior reaches beyond the hint.
  bool integrate_within(const std::optional<Range>& hint);
  void integrate_from(const Grid& first);
  std::optional<Range> rough_hint(const FramePhotons& light, double guess) const;
  /// Fits the dead-time model to the frame's levels. Returns false if nothing had to change.
  bool adapt(FramePhotons& light, double start);

  model::Slots preamble_;
  Link link_;
  model::FrameLikelihood likelihood_;
  Posterior posterior_;
  double reach_;
  int first_points_;
  Range wanted_;
  /// A dead time that is_brief() is kept here, and out of the likelihood.
  double brief_dead_time_ = 0;
};

/// Gives a frame's signal and background in place of its levels.
Timing to_timing(const Estimate& estimate, const Link& link);

}  // namespace photonsync::timing

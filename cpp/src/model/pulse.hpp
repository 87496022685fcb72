// The shape that the path and the jitter give to a pulse, and how far they move its light.
#pragma once

#include <vector>

#include "photonsync/link.hpp"

namespace photonsync::model {

/// Where the tails of a photon's delay, which have no end, are cut off. The share of light left out
/// is about exp(-jitter_deviations^2 / 2) + exp(-spread_means).
struct Tails {
  double jitter_deviations;
  double spread_means;
};

/// How far a photon can be moved, in symbols: from `jitter` earlier to `path + jitter` later.
struct Reach {
  double jitter;
  double path;

  double late() const { return jitter + path; }
};

Reach reach_of(const Link& link, Tails tails);

/// Whether each lit slot has a pulse of its own, so that even a run of them has edges.
inline bool is_pulsed(const Link& link) { return link.duty < 1; }
/// Of a lone pulse, as a share of its slot.
inline double pulse_width(const Link& link) { return link.duty + link.duty_distortion; }

/// How the light of one on symbol arrives, after the path and the jitter. Time counts in symbols
/// from the symbol's start, and the light is emitted at rate 1.
class Pulse {
 public:
  /// It is exact but for 1e-11 of the light. Edge is the faster, tabulated form.
  explicit Pulse(const Link& link);

  /// The light that has arrived by `time`.
  double before(double time) const;
  /// No light to speak of arrives before begin() or after end().
  double begin() const { return begin_; }
  double end() const { return end_; }

 private:
  /// The same for light that is switched on at 0 and stays on.
  double ramp(double time) const;
  double measured_ramp(double time) const;

  double jitter_;
  double spread_;
  double period_;
  ImpulseResponse response_;
  std::vector<double> share_before_;   // running sums over the response's bins
  std::vector<double> moment_before_;  // the same, times each bin's mean delay
  double begin_;
  double end_;
};

}  // namespace photonsync::model

// The photons a symbol that arrive at the detectors, and those that dead time lets them record.
#pragma once

#include <vector>

#include "photonsync/link.hpp"

namespace photonsync::model {

/// A value for on symbols and one for off symbols: unless stated, rates over all detectors.
struct Levels {
  double on = 0;
  double off = 0;
};

/// No rate is taken to be lower, so that no stray photon is impossible.
constexpr double least_rate = 1e-7;

/// The rate that arrives in every symbol: the background, and the signal that leaks when off.
inline double steady_rate(const Link& link) {
  return link.background + link.extinction * link.signal;
}
/// The rate that an on symbol adds to that.
inline double keyed_rate(const Link& link) { return (1 - link.extinction) * link.signal; }

// In steady light, with x arrivals in a dead time, a detector records x / (1 + x) in that time, or
// x exp(-x) if it is paralysable.

double recorded_rate(double arriving, double dead_time, bool paralysable);
/// The x that gives `recorded` counts in a dead time, on the branch below saturation.
double arrivals_per_dead_time(double recorded, bool paralysable);
/// The variance of a steady bin's count over its mean, for a dead time shorter than the bin.
double fano_factor(double recorded, double dead_time, double bin, bool paralysable);
/// How much sooner the counts make an edge seem, in the mean of a rise and a fall between two
/// arriving rates: a detector meets new light as live, or as blind, as the old light left it.
double edge_lead(Levels arriving, double dead_time, bool paralysable);
/// The recorded rate in changing light, from the arriving rate in each `step` of time.
std::vector<double> recorded_profile(std::vector<double> arriving, double step, double dead_time,
                                     bool paralysable);

/// The dead time of one detector that would lose as much as all of the link's, when losses are
/// slight. A dead time above `longest` counts as that.
double pooled_dead_time(const Link& link, double longest);

/// How long a count bears on later ones: its dead time, and up to `longest` for its afterpulses.
double detector_memory(const Link& link, double longest);

/// The counts a symbol in steady light at a fading gain, afterpulses included.
Levels recorded_levels(const Link& link, double gain = 1);

/// The link with Poisson photons and no fading that counts as many photons as this one does at a
/// gain. Dead time makes counts more regular than Poisson, which is not credited. Afterpulses make
/// them less so, which divides the photons that the counts are worth by 1 + `afterpulse`.
Link poisson_stand_in(const Link& link, double gain = 1);
/// Throws std::invalid_argument unless the link is valid, and on symbols give more counts than off.
void require_contrast(const Link& link);

}  // namespace photonsync::model

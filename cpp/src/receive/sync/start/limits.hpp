// Where the timers' shortcuts hold, and the scales that they share.
#pragma once

#include "model/frame_photons.hpp"
#include "receive/sync/start/posterior.hpp"

namespace photonsync::timing {

using model::Channel;
using model::Edge;
using model::Event;
using model::FramePhotons;
using model::Levels;
using model::limited;

struct Estimate {
  double start = 0;
  double deviation = 0;
  Levels levels;  ///< before dead time
  double misfit = 0;
  /// A start drawn from the posterior. The best start fits the photons better than the true one
  /// does, so levels taken there would be too far apart.
  double drawn = 0;
};

// The fast timers hold the levels fixed while they try starts. That needs edges on which errors in
// the levels cancel, enough photons to know the levels, and bins in which the start cannot trade
// against them. tests/python/timing holds the timers to the plain likelihood within these limits.
constexpr int least_inner_edges = 16;
constexpr double least_on_photons = 40;
constexpr double widest_fast_bin = 1.0 / 12;
/// They leave to GeneralTimer a start that is further than this from the guess, in symbols.
constexpr double fast_reach = 0.75;

/// Up to this many arrivals in a paralysable dead time, its mean length is a good enough model.
constexpr double most_unparalysed_load = 0.85;

/// A dead time that is short beside a bin, on edges that are sharp beside it, scales the counts and
/// leaves their shape.
inline bool is_brief(double dead_time, double bin, double edge_deviation) {
  return 2 * dead_time < bin && 4 * edge_deviation < bin;
}

}  // namespace photonsync::timing

// Where the timers' shortcuts hold, and the scales that they share.
#pragma once

#include "receive/timing/frame_photons.hpp"

namespace photonsync::timing {

// The fast timers hold the levels fixed while they try starts. That needs edges on which errors in
// the levels cancel, enough photons to know the levels, and bins in which the start cannot trade
// against them. tests/python/timing holds the timers to the plain likelihood within these limits.
constexpr int least_inner_edges = 16;
constexpr double least_on_photons = 40;
constexpr double widest_fast_bin = 1.0 / 12;
/// They leave to GeneralTimer a start that is further than this from the guess, in symbols.
constexpr double fast_reach = 0.75;

/// With fewer on or off symbols than this, the two neighbours weigh in the levels.
constexpr int least_level_symbols = 12;

/// A dead time that is short beside a bin, on edges that are sharp beside it, scales the counts and
/// leaves their shape.
inline bool is_brief(double dead_time, double bin, double edge_deviation) {
  return 2 * dead_time < bin && 4 * edge_deviation < bin;
}

/// Where the light of one symbol ends and that of the next begins, to a part in a thousand.
inline Range overlap_of(const Edge& edge) { return {edge.quantile(1e-3), edge.quantile(1 - 1e-3)}; }

/// The likelihood is smooth on the scale of the edge's steepest part.
inline double smooth_scale(const Edge& edge) {
  return 2 * (edge.quantile(0.3) - edge.quantile(0.05));
}

}  // namespace photonsync::timing

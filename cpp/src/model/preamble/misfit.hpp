// A frame's misfit is the score test for a blur of every edge, which moves half the light a little
// earlier and half a little later. It is taken at a start drawn from the posterior. Such a draw is
// distributed as the true start is, so the score's mean stays 0.
#pragma once

#include <algorithm>
#include <cmath>

#include "model/frame_photons.hpp"

namespace photonsync::model {

/// How far the light is moved: about four times the timing error with sharp edges, and no less than
/// the edges are wide already.
inline double blur_width(Levels levels, double edges, double edge_width) {
  const double contrast = std::max(levels.on - levels.off, 1e-3 * levels.on);
  const double width = 7 * (levels.on + levels.off) / (edges * contrast * contrast);
  return std::max(std::min(width, 0.2), edge_width);
}

/// What one edge adds to the variance of the score.
inline double edge_score_variance(const Edge& edge, double blur, Levels levels,
                                  const std::vector<Channel>& channels) {
  const Grid grid{overlap_of(edge).widened(blur), 64};
  double variance = 0;
  for (int point = 0; point < grid.points; ++point) {
    const double time = grid.at(point);
    const double level = edge.level(time);
    const double bend = (edge.level(time - blur) + edge.level(time + blur)) / 2 - level;
    for (const Channel& channel : channels) {
      if (channel.on_share == 0) continue;
      const double off = levels.off * channel.off_share;
      const double step = levels.on * channel.on_share - off;
      variance += std::pow(step * bend, 2) / (off + step * level);
    }
  }
  return variance * grid.step();
}

/// A score in standard deviations, limited so that one outlier cannot decide.
inline double standard_score(double score, double variance) {
  return variance > 0 ? std::clamp(score / std::sqrt(variance), -6.0, 6.0) : 0;
}

}  // namespace photonsync::model

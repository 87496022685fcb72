// The shape that the path, the jitter and the counting bins give to one rising edge: the law of
// pulse.hpp as a table, for loops over photons.
#pragma once

#include <limits>
#include <vector>

#include "model/range.hpp"
#include "photonsync/link.hpp"

namespace photonsync::model {

/// std::clamp, in the form that compiles without branches.
inline double limited(double value, double low, double high) {
  const double raised = value > low ? value : low;
  return raised < high ? raised : high;
}

/// The distribution of a photon's delay. Its CDF is the response to a rising edge at time 0.
class Edge {
 public:
  /// As seen at the centres of bins that are `bin` symbols wide.
  Edge(const Link& link, double bin);

  /// The share of the light that has arrived by `time`.
  double level(double time) const {
    const double place = limited((time - first_) * per_step_, 0, cells_);
    const int cell = static_cast<int>(place);
    const Node* node = nodes_.data() + cell;
    return node->level + node->rise * (place - cell);
  }
  /// The integral of `level` up to `time`.
  double area(double time) const {
    const double place = (time - first_) * per_step_;
    const int cell = static_cast<int>(limited(place, 0, cells_));
    const Node* node = nodes_.data() + cell;
    const double part = limited(place - cell, 0, std::numeric_limits<double>::max());
    return node->area + step_ * part * (node->level + node->rise * part / 2);
  }
  /// When `level` reaches `share`.
  double quantile(double share) const;

  /// The level is 0 up to `first` and 1 from `last` on.
  double first() const { return first_; }
  double last() const { return last_; }
  double mean() const { return mean_; }
  double deviation() const { return deviation_; }

 private:
  struct Node {
    double level, rise, area;
  };

  /// Makes the level the broken line through `levels`, which lie `step` apart.
  void tabulate(double first, double step, const std::vector<double>& levels);

  std::vector<Node> nodes_;  ///< one for each cell, and one for all later times
  double cells_ = 0;
  double first_ = 0;
  double last_ = 0;
  double step_ = 0;
  double per_step_ = 0;
  double mean_ = 0;
  double deviation_ = 0;
};

/// Where the light of one symbol ends and that of the next begins, to a part in a thousand.
inline Range overlap_of(const Edge& edge) { return {edge.quantile(1e-3), edge.quantile(1 - 1e-3)}; }

/// The likelihood is smooth on the scale of the edge's steepest part.
inline double smooth_scale(const Edge& edge) {
  return 2 * (edge.quantile(0.3) - edge.quantile(0.05));
}

}  // namespace photonsync::model

// The preamble's light as it arrives.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "model/edge.hpp"
#include "model/pulse.hpp"
#include "model/slots.hpp"

namespace photonsync::model {

/// Whether the symbols next to the preamble are on.
struct Neighbours {
  bool before = false;
  bool after = false;
};

/// A level that changes at evenly spaced boundaries, each time in the shape of an edge.
class Staircase {
 public:
  struct Boundary {
    double time;
    double level;   ///< from here on
    double change;  ///< from the level before
    double moment;  ///< the sum of change × time up to here
  };

  /// `change(k)` is the step at boundary k, from `first` to `last`, which lies at k `period` +
  /// `offset`. Before them the level is 0.
  template <typename Change>
  Staircase(const Edge& edge, double period, double offset, int first, int last,
            const Change& change)
      : origin_((first - 1) * period + offset),
        per_period_(1 / period),
        size_(last - first + 1),
        at_once_(std::min(static_cast<int>((edge.last() - edge.first()) / period), size_ - 1) + 1) {
    boundaries_.push_back({origin_, 0, 0, 0});
    for (int k = first; k <= last + at_once_; ++k) {
      const Boundary before = boundaries_.back();
      const double step = k <= last ? change(k) : 0;
      const double time = k * period + offset;
      boundaries_.push_back({time, before.level + step, step, before.moment + step * time});
    }
  }

  double level(const Edge& edge, double time) const {
    const Boundary* done = last_boundary(time - edge.last());
    double sum = done->level;
    for (int k = 1; k <= at_once_; ++k) sum += done[k].change * edge.level(time - done[k].time);
    return sum;
  }
  /// An antiderivative of `level`.
  double area(const Edge& edge, double time) const {
    const Boundary* done = last_boundary(time - edge.last());
    double sum = done->level * (time - edge.mean()) - done->moment;
    for (int k = 1; k <= at_once_; ++k) sum += done[k].change * edge.area(time - done[k].time);
    return sum;
  }
  /// The level if it is constant from `from` to `to`, between the first and last boundaries.
  std::optional<double> steady_level(const Edge& edge, double from, double to) const {
    const Boundary* first = last_boundary(from - edge.last());
    const Boundary* last = last_boundary(to - edge.first());
    if (first == boundaries_.data() || last == boundaries_.data() + size_) return {};
    for (const Boundary* each = first + 1; each <= last; ++each) {
      if (each->change != 0) return {};
    }
    return first->level;
  }
  /// Sets the changes at the first boundary and the last, and leaves the levels between them.
  void set_ends(double first, double last) {
    Boundary* outside = boundaries_.data();
    outside[1].change = first;
    outside[0].level = outside[1].level - first;
    outside[0].moment = outside[1].moment - first * outside[1].time;
    Boundary* inside = outside + size_ - 1;
    inside[1].change = last;
    inside[1].level = inside[0].level + last;
    inside[1].moment = inside[0].moment + last * inside[1].time;
  }

 private:
  const Boundary* last_boundary(double time) const {
    return boundaries_.data() + static_cast<int>(limited((time - origin_) * per_period_, 0, size_));
  }

  double origin_;
  double per_period_;
  int size_;
  int at_once_;  ///< the most edges that can be under way together
  std::vector<Boundary> boundaries_;
};

/// The level, from 0 (off) to 1 (the top of a pulse), against the time since the start.
class Waveform {
 public:
  /// As seen at the centres of bins that are `bin` symbols wide.
  Waveform(const Slots& preamble, const Link& link, double bin);

  /// They are dark until they are set. Unless it is pulsed, each one's light goes on for ever.
  void set(Neighbours neighbours);
  /// When the light that a lit neighbour adds is sent.
  Range light_of_neighbour(bool before) const { return before ? before_ : after_; }
  /// The part of the preamble that the neighbours' light does not reach. It may be empty.
  Range own_light() const;

  /// Makes level() and area() quick where many edges overlap, at an error of 1e-3.
  void tabulate();

  double level(double time) const {
    const double place = time * per_node_;
    if (place > tabulated_.low && place < tabulated_.high) {
      const int node = static_cast<int>(place);
      const Node* at = nodes_.data() + node;
      return at[0].level + (at[1].level - at[0].level) * (place - node);
    }
    return limited(steps_.level(edge_, time) - (falls_ ? falls_->level(edge_, time) : 0), 0, 1);
  }
  /// An antiderivative of `level`. Between the outer edges it does not depend on the neighbours.
  double area(double time) const {
    const double place = time * per_node_;
    if (place > tabulated_.low && place < tabulated_.high) {
      const int node = static_cast<int>(place);
      const Node* at = nodes_.data() + node;
      const double part = place - node;
      return at[0].area + step_ * part * (at[0].level + (at[1].level - at[0].level) * part / 2);
    }
    return steps_.area(edge_, time) - (falls_ ? falls_->area(edge_, time) : 0);
  }
  /// The level if it is 0 or 1 from `from` to `to` whatever the neighbours are, or else -1.
  int steady_level(double from, double to) const {
    const std::optional<double> risen = steps_.steady_level(edge_, from, to);
    const std::optional<double> fallen =
        falls_ && risen ? falls_->steady_level(edge_, from, to) : 0.0;
    return risen && fallen ? static_cast<int>(*risen - *fallen) : -1;
  }

  const Edge& edge() const { return edge_; }
  double period() const { return period_; }
  double span() const { return span_; }

 private:
  struct Node {
    double level, area;
  };

  Edge edge_;
  double period_;
  double span_;
  bool pulsed_;
  Neighbours ends_;  ///< whether the preamble's first and last slots are lit
  Range before_, after_;
  Staircase steps_;  ///< all of them, or the rises alone
  std::optional<Staircase> falls_;
  std::vector<Node> nodes_;
  double step_ = 0, per_node_ = 0;
  Range tabulated_{0, 0};  ///< the nodes that the neighbours do not reach
};

}  // namespace photonsync::model

// The preamble's light as it arrives.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "model/edge.hpp"
#include "model/slots.hpp"

namespace photonsync::model {

/// Whether the symbols next to the preamble are on.
struct Neighbours {
  bool before = false;
  bool after = false;
};

/// The level, from 0 (off) to 1 (on), against the time since the start.
class Waveform {
 public:
  /// As seen at the centres of bins that are `bin` symbols wide, with dark neighbours.
  Waveform(const Slots& preamble, const Link& link, double bin)
      : edge_(link, bin),
        length_(preamble.length()),
        period_(link.period()),
        per_period_(1 / period_),
        at_once_(std::min(static_cast<int>((edge_.last() - edge_.first()) / period_), length_) +
                 1) {
    boundaries_.push_back({-period_, 0, 0, 0});
    for (int k = 0; k <= length_ + at_once_; ++k) {
      const double level = preamble.on(k) ? 1 : 0;
      const Boundary before = boundaries_.back();
      const double change = level - before.level;
      boundaries_.push_back({k * period_, level, change, before.moment + change * k * period_});
    }
  }

  /// Each neighbour's level goes on for ever.
  void set(Neighbours neighbours) {
    Boundary* outside = boundaries_.data();
    outside[0].level = neighbours.before ? 1 : 0;
    outside[1].change = outside[1].level - outside[0].level;
    Boundary* inside = outside + length_;
    inside[1].level = neighbours.after ? 1 : 0;
    inside[1].change = inside[1].level - inside[0].level;
    inside[1].moment = inside[0].moment + inside[1].change * span();
  }

  double level(double time) const {
    const Boundary* done = last_boundary(time - edge_.last());
    double sum = done->level;
    for (int k = 1; k <= at_once_; ++k) sum += done[k].change * edge_.level(time - done[k].time);
    return limited(sum, 0, 1);
  }

  /// An antiderivative of `level`. Between the outer edges it does not depend on the neighbours.
  double area(double time) const {
    const Boundary* done = last_boundary(time - edge_.last());
    double sum = done->level * (time - edge_.mean()) - done->moment;
    for (int k = 1; k <= at_once_; ++k) sum += done[k].change * edge_.area(time - done[k].time);
    return sum;
  }

  /// The level if it is constant from `from` to `to` whatever the neighbours are, or else -1.
  int steady_level(double from, double to) const {
    const Boundary* first = last_boundary(from - edge_.last());
    const Boundary* last = last_boundary(to - edge_.first());
    if (first->time < 0 || last->time >= span()) return -1;
    for (const Boundary* each = first + 1; each <= last; ++each) {
      if (each->change != 0) return -1;
    }
    return static_cast<int>(first->level);
  }

  const Edge& edge() const { return edge_; }
  double period() const { return period_; }
  double span() const { return length_ * period_; }

 private:
  struct Boundary {
    double time;
    double level;   ///< of the symbol that begins here
    double change;  ///< from the symbol before
    double moment;  ///< the sum of change × time up to here
  };

  /// The last boundary at or before `time`, from that of the neighbour before to the preamble's
  /// end.
  const Boundary* last_boundary(double time) const {
    return boundaries_.data() + static_cast<int>(limited(time * per_period_ + 1, 0, length_ + 1));
  }

  Edge edge_;
  int length_;
  double period_;
  double per_period_;
  int at_once_;  ///< the most edges that can be under way together
  std::vector<Boundary> boundaries_;
};

}  // namespace photonsync::model

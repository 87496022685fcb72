// The light of one lit slot among dark ones, as the bins of a recording see it.
#pragma once

#include <cmath>

#include "model/edge.hpp"
#include "model/pulse.hpp"

namespace photonsync::model {

/// Places are in slots from the lit slot's boundary, and light is in units of the link's signal.
class LonePulse {
 public:
  LonePulse(const Link& link, double bin)
      : edge_(link, bin), width_(pulse_width(link)), per_duty_(1 / link.duty) {
    // What is left out counts as background, so bright light needs more of its tails.
    const double leftover = limited(0.005 / link.signal, 1e-5, 1e-3);
    span_ = {edge_.quantile(leftover), edge_.quantile(1 - leftover) + width_};
    gate_ = best_gate(bin);
  }

  double density(double place) const {
    if (place >= edge_.last() && place - width_ <= edge_.first()) return per_duty_;
    return (edge_.level(place) - edge_.level(place - width_)) * per_duty_;
  }
  double arrived(double place) const {
    return (edge_.area(place) - edge_.area(place - width_)) * per_duty_;
  }
  /// The correction to the sum of two adjacent pulses, from the first one's boundary. It is needed
  /// because duty distortion moves only the end of a run of light.
  double joint(double place) const { return edge_.level(place - width_) - edge_.level(place - 1); }
  double joint_arrived(double place) const {
    return edge_.area(place - width_) - edge_.area(place - 1);
  }
  double joint_total() const { return per_duty_ == 1 ? 1 - width_ : 0; }
  /// The RMS width of an edge.
  double smear() const { return edge_.deviation(); }
  double total() const { return width_ * per_duty_; }
  /// Where all but a thousandth at each end arrives, or less in bright light.
  Range span() const { return span_; }

  /// The stretch, no longer than a slot, in which a count best tells a lit slot from a dark one.
  Range gate() const { return gate_; }

 private:
  Range best_gate(double bin) const {
    constexpr int tries = 64;
    // It must hold the centre of each bin that a short pulse may fall in.
    const double least = std::max(bin + std::min(width_, bin), 1.0 / 16);
    const double width = std::min(std::max(std::hypot(width_, 3 * edge_.deviation()), least), 1.0);
    const auto held = [&](double middle) {
      return arrived(middle + width / 2) - arrived(middle - width / 2);
    };
    double best = edge_.quantile(0.5) + width_ / 2;
    for (int each = 0; each < tries; ++each) {
      const double middle = Grid{span_, tries}.at(each);
      if (held(middle) > held(best) + 1e-6) best = middle;
    }
    return Range{best, best}.widened(width / 2);
  }

  Edge edge_;
  double width_, per_duty_;
  Range span_, gate_;
};

}  // namespace photonsync::model

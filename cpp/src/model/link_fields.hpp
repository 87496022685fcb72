// The one list of a link's fields, for all code that treats them alike. The names are Python's.
#pragma once

#include "photonsync/link.hpp"

namespace photonsync::model {

/// Calls `visit(name, field)` for each field of a Link or a const Link that is a plain number.
template <typename AnyLink, typename Visit>
void visit_numbers(AnyLink& link, const Visit& visit) {
  visit("signal", link.signal);
  visit("background", link.background);
  visit("chips", link.chips);
  visit("jitter", link.jitter);
  visit("spread", link.spread);
  visit("dead_time", link.dead_time);
  visit("paralysable", link.paralysable);
  visit("afterpulse", link.afterpulse);
  visit("afterpulse_delay", link.afterpulse_delay);
  visit("clock_ppm", link.clock_ppm);
  visit("fading", link.fading);
  visit("extinction", link.extinction);
  visit("duty", link.duty);
  visit("duty_distortion", link.duty_distortion);
  visit("crosstalk", link.crosstalk);
}

/// Calls `visit(name, pointer to member)` for each field of a Photodetector.
template <typename Visit>
void visit_detector_fields(const Visit& visit) {
  visit("signal", &Photodetector::signal);
  visit("background", &Photodetector::background);
  visit("dead_time", &Photodetector::dead_time);
  visit("delay", &Photodetector::delay);
  visit("channel", &Photodetector::channel);
}

}  // namespace photonsync::model

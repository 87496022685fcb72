// The one list of a frame's fields, for all code that treats them alike.
#pragma once

#include "photonsync/detector.hpp"

namespace photonsync {

/// Calls `visit(name, field)` for each field of a Frame or a const Frame, always in this order.
/// The names are those of Python's Frame. A field is a number, a bool or a vector of numbers.
template <typename AnyFrame, typename Visit>
void visit_fields(AnyFrame& frame, Visit&& visit) {
  visit("reference", frame.reference);
  visit("offset", frame.offset);
  visit("start", frame.start);
  visit("std", frame.std);
  visit("signal", frame.signal);
  visit("background", frame.background);
  visit("score", frame.score);
  visit("payload", frame.payload);
  visit("clock_ppm", frame.clock_ppm);
  visit("clock_ppm_std", frame.clock_ppm_std);
  visit("clock_lost", frame.clock_lost);
  visit("mismatches", frame.mismatches);
  visit("overflow", frame.overflow);
  visit("llr", frame.llr);
  visit("bits", frame.bits);
  visit("symbols", frame.symbols);
  visit("slot_llr", frame.slot_llr);
  visit("clock_phase", frame.clock_phase);
}

}  // namespace photonsync

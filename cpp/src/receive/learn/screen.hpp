// Cheap signs that the light does not fit the link, which say when measuring it is worth the time.
#pragma once

#include <array>

#include "calibrate/measured.hpp"
#include "model/slots.hpp"

namespace photonsync::learn {

/// Sums over the frames, for a link of Poisson photons that fill their slots.
struct Screen {
  /// A sum that should be 0, its variance, and how far wide bins could move it.
  struct Sign {
    double sum = 0, variance = 0, allowed = 0;

    double deviations() const;
  };
  enum Kind : std::size_t {
    tail,      ///< light at the beginning of dark slots after lit ones
    lopsided,  ///< the first half of lit slots against the second
    peaked,    ///< their middle against their ends
    scatter,   ///< of the slots' counts, against Poisson's
    pairs,     ///< of photons close together in lit slots
    kinds,
  };
  std::array<Sign, kinds> signs{};
  double tail_of_unit_spread = 0;  ///< what that sum would be for each slot of spread

  /// `start` is in the frame's own time.
  void add(const model::Slots& preamble, const calibrate::RecordedFrame& frame, double bin,
           double start, double period);
  /// The greatest of the signs that mean something on this link.
  double deviations(const Link& link) const;
  /// The RMS shift of all starts by a spread that may still be hidden.
  double hidden_shift() const;
};

}  // namespace photonsync::learn

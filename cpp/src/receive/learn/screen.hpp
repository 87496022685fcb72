// Cheap tests that the light does not fit the link. They say when a full fit is worth the time.
#pragma once

#include <array>

#include "calibrate/measured.hpp"
#include "model/slots.hpp"

namespace photonsync::learn {

/// Sums over the frames, for a link of Poisson photons that fill their slots.
struct Screen {
  /// A sum with mean 0 on the right link, its variance, and the bias that wide bins may give it.
  struct Statistic {
    double sum = 0, variance = 0, allowed = 0;

    double deviations() const;
  };
  enum Kind : std::size_t {
    tail,     ///< light at the beginning of dark slots after lit ones
    skewed,   ///< the first half of lit slots against the second
    peaked,   ///< their middle against their ends
    scatter,  ///< of the slots' counts, against Poisson's
    pairs,    ///< of photons close together in lit slots
    widened,  ///< light around rises and falls together, against the middles of slots
    kinds,
  };
  std::array<Statistic, kinds> statistics{};
  double tail_of_unit_spread = 0;  ///< what that sum would be for each slot of spread

  /// `start` is in the frame's own time.
  void add(const model::Slots& preamble, const calibrate::RecordedFrame& frame, double bin,
           double start, double period);
  /// The largest statistic that applies to this link, in standard deviations.
  double deviations(const Link& link) const;
  /// The RMS bias of the starts from a spread that is too small to have been detected.
  double hidden_shift() const;
};

}  // namespace photonsync::learn

#pragma once

#include "model/frame_photons.hpp"
#include "model/slots.hpp"

namespace photonsync {

/// Gathers, over frames, the light that leaks past a preamble's edges into its off symbols, on a
/// link that is said to have sharp edges and no afterpulses.
///
/// LinkCheck needs precisely timed edges. This skips the uncertain time around each edge, so it
/// also works on faint frames and on frames that measure their own clock.
struct EdgeLeak {
  /// Where a preamble lies. Symbol `anchor` begins at `time`, and the errors of that and of
  /// `period` are independent.
  struct Placing {
    double anchor;
    double time;
    double time_std;
    double period;
    double period_std;
  };

  /// Photons just inside the off symbols, beyond their share of all those in off symbols.
  double excess = 0;
  double variance = 0;
  /// An excess that would be too small to make the frames' `std` wrong.
  double harmless = 0;

  void add(const model::Slots& preamble, const model::Light& light, const Placing& at,
           double signal);
  bool is_significant() const;
};

}  // namespace photonsync

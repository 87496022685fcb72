// The clock that best explains a window's photons: a steady one, or one whose phase also walks.
//
// A rate here is how much longer the symbols are than those of the window's axis, as a share.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/payload/hidden_walk.hpp"
#include "receive/payload/phase_likelihood.hpp"
#include "receive/payload/photon_window.hpp"

namespace photonsync::payload {

/// A mixture of Gaussians about one rate.
struct RatePrior {
  struct Part {
    double share, deviation;
  };
  double mean;
  std::array<Part, 3> parts;  ///< the widest is last

  /// With each part widened by `blur`.
  double density(double rate, double blur) const;
};

struct Estimated {
  double mean = 0;
  double deviation = 0;
};

/// Simulated walks begin to slip where the phase is this unsure.
constexpr double lost_deviation = 0.12;

struct FittedClock {
  PhasePath path;
  std::vector<double> deviations;  ///< of each of the path's phases
  Estimated rate;                  ///< the posterior
  Estimated measured_rate;         ///< this window's own mean, from the light alone
  double walk = 0;                 ///< the phase's standard deviation after one symbol
  double rms_walk = 0;             ///< the same over its posterior, whichever clock was kept
  bool lost = false;               ///< whether the path may have slipped by a symbol

  /// Carries `deviations` on to so many symbols, along the path's own slope and with no light.
  void coast(std::size_t symbols);
};

class ClockFitter {
 public:
  ClockFitter();

  /// The likeliest rate within three of the prior's widest deviations, to about 1/16 symbol over
  /// the window. It must come before fit().
  double search_rate(const PhaseLikelihood& likelihood, const RatePrior& prior);
  /// The phase is within half a symbol of 0 at `anchor` on the axis. `bin` is a chip or a tick.
  const FittedClock& fit(const PhaseLikelihood& likelihood, const RatePrior& prior, double anchor,
                         double bin);

 private:
  /// Returns the log-evidence of a steady clock.
  double fit_steady(const PhaseLikelihood& likelihood, const RatePrior& prior);
  /// Replaces the steady clock if a walk has more evidence.
  void fit_walk(const PhaseLikelihood& likelihood, const RatePrior& prior, double steady_evidence,
                double bin);
  /// Where in each row a steady clock's cell lies, if it is `cell` at the window's middle.
  void lay_line(const PhaseLikelihood& likelihood, double rate, double cell);
  /// The log-likelihoods of such clocks, for half the circle of cells from `cell` on.
  void sum_along(const PhaseLikelihood& likelihood, double rate, double cell, float* sums);

  double searched_rate_ = 0;
  double searched_cell_ = 0;  // at the window's middle
  double rival_share_ = 0;    // the chance of rates that part from it by over half a symbol
  std::vector<float> terms_re_, terms_im_, turns_re_, turns_im_, power_;
  std::vector<std::int32_t> starts_;
  HiddenWalk walk_;
  FittedClock clock_;
};

}  // namespace photonsync::payload

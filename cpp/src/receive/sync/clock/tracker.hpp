// The receiver's one clock tracker. It serves for the slots of a payload and the frames of a train.
//
// A clock's state is its lateness against a steady line, in slots, and the rate at which that
// grows. Each of tuning::clock_models has a Kalman filter for each prior on the rate. The result is
// their mean, weighted by the likelihood of each.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "receive/gaussian.hpp"
#include "receive/tuning.hpp"

namespace photonsync::tracking {

/// What the light says of the lateness at one slot.
struct Observation {
  enum class Kind {
    none,
    gaussian,  ///< it is `late` ± `width`
    circle,    ///< `row` has the likelihood of clocks `width` apart, which cover a whole slot
    zoomed,    ///< likewise, but they are the only ones still possible
  };
  Kind kind = Kind::none;
  double slot = 0;
  double late = 0;
  double width = 0;
  const float* row = nullptr;  ///< see model::SlotLikelihood::on_axis
  bool keyed = true;           ///< whether there are bits here that a slip would spoil
};

struct ClockReading {
  double slot = 0;
  Gaussian late;
  Gaussian rate;
  double covariance = 0;
};

/// A clock, given all the observations.
struct ClockPath {
  std::vector<ClockReading> readings;  ///< one for each observation
  /// The first reading and the last keyed one, without the prior that pulls the rate towards 0.
  std::array<ClockReading, 2> ends;
  double walk = 0;  ///< as in tuning::ClockModel, RMS over the models
  double scatter = 0;
  double slip_chance = 0;      ///< that the slots were miscounted somewhere
  std::size_t first_jump = 0;  ///< the readings before the phase first jumps, or all

  /// Between readings it is a straight line, and beyond them it keeps its rate.
  double late(double slot) const;
  const ClockReading& nearest(double slot) const;
  /// The growth of the rate in a slot, by the parabola that fits the readings best.
  double drift() const;
};

class ClockTracker {
 public:
  static constexpr std::size_t models = 2 * tuning::clock_models.size() + 2;

  /// Each model's weight, mean and covariance at one slot.
  struct Belief {
    using Each = std::array<double, models>;
    double slot = 0;
    Each weight, late, rate, late_late, late_rate, rate_rate;
    Each jumped;  ///< the variance that a jump added on the way from the last slot

    /// The likeliest model's, as a straight path.
    ClockPath line() const;
  };

  /// About 0 lateness at `slot`. A `rate_std` of 0 takes the rate to be a typical clock's.
  /// `earlier` has the models' weights after the last frame, or is all 0.
  static Belief prior(double slot, double late_std, double rate_std,
                      const Belief::Each& earlier = {});

  /// The models' walks are multiplied by these.
  explicit ClockTracker(double walk_scale = 1, double rate_walk_scale = 1);

  /// `drift` is how much the rate grows in a slot, for the models that have it grow steadily.
  void filter(const Belief& prior, const std::vector<Observation>& observations, double drift = 0);
  /// Smooths the first `size` observations, at least one. A `conservative` path is for an error
  /// bar; see tuning::walk_for_start.
  ClockPath smooth(std::size_t size, bool conservative = false) const;
  /// The prior after the first `size` observations. Models that have lost the clock start again.
  Belief after(std::size_t size) const;
  const Belief::Each& weights(std::size_t size) const { return filtered_[size - 1].weight; }

 private:
  void predict(Belief& belief, double slot) const;
  void update(Belief& belief, const Observation& seen) const;
  /// Returns the chance that this model's path has slipped.
  double smooth(std::size_t model, std::size_t size, std::vector<ClockReading>& path) const;

  Belief::Each walk_variance_{}, rate_walk_variance_{}, scatter_variance_{}, drift_{};
  std::vector<Belief> filtered_;
  std::vector<bool> keyed_;
  Belief::Each first_variance_{};  // of the lateness, in the prior
};

}  // namespace photonsync::tracking

// Frames drawn so that misses are common, each with the importance weight that removes the bias.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "theory/miss/hazards.hpp"
#include "theory/miss/idle_paths.hpp"
#include "theory/miss/mixture.hpp"
#include "theory/miss/slot_light.hpp"

namespace photonsync::theory::miss {

/// Three things are tilted, each by a mixture of its own: the fading gain, the frame's phase within
/// a chip, and the photons in each symbol.
class TiltedFrames {
 public:
  struct Trial {
    double start = 0;  ///< in symbols from the first of the trial's counts
    std::array<Mixture::Evidence, 3> evidence;

    double weight() const { return evidence[0].weight * evidence[1].weight * evidence[2].weight; }
  };

  /// The preamble must have both on and off symbols.
  TiltedFrames(const Preamble& preamble, const Link& link);

  /// One frame with payload on both sides. Its counts are in light() until the next call.
  Trial draw(Random& random);
  const SlotLight& light() const { return light_; }
  /// Of a trial.
  int symbols() const { return preamble_.length() + 2 * margin_; }

  /// Notes that a trial's frame was missed.
  void learn(const Trial& trial);
  /// Draws later frames more like those missed so far.
  void adapt();

 private:
  /// With some chance, a slot's rate is multiplied by exp(log_factor).
  struct Tilt {
    double chance = 0;
    double log_factor = 0;
    double factor = 1;
    /// The log of the factor from the tilt's density ratio to the power of the odds that it models.
    double log_mass = 0;
  };
  /// Of a hazard, for an off symbol and for an on symbol.
  struct Tilts {
    std::array<Tilt, 2> randomized;
    std::array<Tilt, 2> opposed;
    double log_paths = 0;  ///< of idle: the total weight of its readings, before any light is seen
  };

  void set_tilts(double gain);
  void lay_out(std::size_t hazard, Random& random);
  double log_ratio(std::size_t hazard);
  double log_odds(std::size_t slot, const Tilt& tilt) const;
  /// For idle: each symbol's fit to the last light drawn if `seen`, or else to its mean light.
  const std::vector<IdlePaths::Fit>& fits(std::size_t hazard, bool seen);
  /// Slot 0 is the sliver before the margin.
  std::size_t slot_of(int symbol) const { return static_cast<std::size_t>(symbol + margin_) + 1; }

  Preamble preamble_;
  Link link_;
  int margin_;
  SlotLight light_;
  model::Levels levels_;
  std::vector<Hazard> hazards_;
  IdlePaths paths_;
  std::vector<IdlePaths::Fit> fits_;
  std::array<Mixture, 3> mixtures_;
  double tilted_gain_ = 0;
  std::vector<Tilts> tilts_;
  std::vector<std::uint8_t> bits_;
  std::vector<double> factors_;
};

}  // namespace photonsync::theory::miss

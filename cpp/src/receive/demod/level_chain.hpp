// One level, such as the signal or the background, as it drifts and jumps along a run of slots.
//
// It is a hidden Markov chain on a ladder of levels. Beside the level, the chain knows whether the
// bits are random or all equal, and whether the recorder has stopped.
#pragma once

#include <array>
#include <vector>

#include "receive/demod/chain_steps.hpp"
#include "receive/demod/count_classes.hpp"

namespace photonsync::demod {

/// The levels that are tried. A rung need not be whole.
class Ladder {
 public:
  enum Level : std::uint8_t { signal, background, all_light };

  /// Gains from 1/250 to 10, of the signal or of all the light.
  explicit Ladder(Level level = signal) : level_(level) {}
  /// Backgrounds that cover a range, each as its excess over the `usual` one.
  Ladder(model::Range range, double usual);

  /// A slot's context, with the level of a rung in place of its own.
  Context at(double rung, Context context) const;
  /// The same with this level steady, and with nothing known of the bits.
  Context without(Context context) const;
  /// A model that allows for the distance between rungs there.
  CountModel widened(double rung, CountModel model) const;
  /// The chance of each rung, before the first slot and after a jump.
  std::array<double, rungs> first_chances() const;
  std::array<double, rungs> jump_chances() const;

 private:
  double background_at(double rung) const;

  Level level_;
  double usual_ = 0;
  model::Range roots_;  // the cube roots of its least and greatest
};

class LevelChain {
 public:
  /// Slots in a step of smooth().
  static constexpr std::size_t stride = 2;

  /// Indexes into tuning::level_paces and tuning::level_jumps, and how well they fit.
  struct Dynamics {
    std::size_t pace = 0;
    std::size_t jump = 0;
    double evidence = 0;
    double steady_evidence = 0;  ///< of a level that neither drifts nor jumps
  };

  /// Takes the slots. Each counts for 1 / `correlation` of an independent one.
  void observe(const CountClasses& classes, const CountModel& model, const Ladder& ladder,
               double correlation);
  Dynamics best_dynamics();
  /// The posterior at each step. It sets the evidence anew.
  const std::vector<ChainMoments>& smooth(Dynamics& dynamics);

 private:
  void take_steps(std::size_t slots_in_step);
  ChainStep step(const Dynamics& dynamics) const;
  double filter(const Dynamics& dynamics, float* beliefs);

  const CountClasses* classes_ = nullptr;
  Ladder ladder_;
  std::vector<float> logs_;  // of each state, for each class
  double class_scale_ = 0;   // the sum of the logarithms taken out of those
  std::size_t slots_in_step_ = 0;
  std::vector<float> likelihoods_;  // of each state, for each step
  double step_scale_ = 0;
  std::vector<float> chances_, beliefs_;
  std::vector<ChainMoments> moments_;
};

}  // namespace photonsync::demod

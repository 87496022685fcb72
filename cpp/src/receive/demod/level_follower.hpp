// The signal and the background along a run of slots, from each slot's count.
#pragma once

#include <array>
#include <vector>

#include "model/trellis/slot_likelihood.hpp"
#include "receive/demod/level_chain.hpp"

namespace photonsync::demod {

/// Fits steady levels. If the counts contradict them, it follows the level that explains them best
/// with a LevelChain, and then the other if that helps.
class LevelFollower {
 public:
  /// A slot's levels: roughly their mean, or one of two quadrature points of their posterior.
  enum class View { rough, lower, upper };

  /// Unknown slots in steady light are lit with this chance.
  explicit LevelFollower(double lit_share = 0.5) : lit_share_(lit_share) {}

  /// Begins on `size` slots, of which the first have the `known` values. It knows no more than that
  /// until follow().
  void reset(std::size_t size, const std::uint8_t* known, std::size_t known_size);
  /// The levels of the known slots alone.
  Levels levels_of_known(const model::SlotCounts& counts, const model::SlotGate& gate);
  /// `prior` holds the levels at the first slot. If the counts are not informative, as with a
  /// paralysed detector, no change or outlier is looked for.
  void follow(const model::SlotCounts& counts, const model::SlotGate& gate, Levels prior,
              bool informative);

  bool steady() const { return steps_.empty(); }
  bool background_changes() const { return background_changes_; }
  /// The levels that each slot's context is relative to, as the counts give them.
  const CountModel& model() const { return model_; }
  const CountClasses::Errors& errors() const { return errors_; }
  /// The mean share of the model's signal that a slot holds.
  double mean_light() const;
  /// By how much the counts vary more than the link says.
  double dispersion() const;

  const Context& context(std::size_t slot) const {
    return steady() ? contexts_[context_of_[slot]] : steps_[slot / LevelChain::stride].mean;
  }
  /// The chance of the `upper` view.
  double upper_chance(std::size_t slot) const {
    return steps_[slot / LevelChain::stride].upper_chance;
  }
  /// The chance that a slot is neither a flash nor unrecorded.
  const std::vector<float>& trust() const { return trust_; }
  bool has_outliers() const { return !erased_.empty(); }
  /// Whether each has edges to keep time by.
  const std::vector<bool>& keyed() const { return keyed_; }
  /// The slots, where `levels` arrive in place of the model's.
  void describe(View view, Levels levels, model::SlotConditions& slots) const;

 private:
  struct Step {
    Context mean;
    std::array<Context, 2> nodes;
    double upper_chance = 0;
    double unrecorded = 0;
  };

  Context known_context(std::size_t slot, Context context) const;
  /// Sorts the slots by their counts and their steps' mean contexts. With `forget`, the bits are
  /// taken to be random, and that ladder's level to be steady.
  void classify(std::size_t size, const Ladder* forget = nullptr);
  bool follow_changes(Levels prior, double correlation, bool may_be_steady);
  void take_chain(const Ladder& ladder, LevelChain::Dynamics& dynamics);
  Ladder background_ladder() const;
  void find_outliers();

  double lit_share_;
  std::size_t size_ = 0;
  const std::uint8_t* known_ = nullptr;
  std::size_t known_size_ = 0;
  const model::SlotCounts* counts_ = nullptr;
  CountModel model_;
  CountClasses::Errors errors_{};
  std::vector<Context> contexts_;
  std::vector<std::uint16_t> context_of_;
  CountClasses classes_;
  LevelChain chain_;
  std::vector<Step> steps_;
  bool background_changes_ = false;
  std::vector<float> trust_;
  std::vector<bool> keyed_;
  std::vector<model::Range> erased_;
};

}  // namespace photonsync::demod

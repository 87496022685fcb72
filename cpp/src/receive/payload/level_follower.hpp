// The on and off levels along a payload, and the soft bits at those levels.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "receive/payload/count_histogram.hpp"
#include "receive/payload/hidden_walk.hpp"

namespace photonsync::payload {

/// The levels of a block of symbols, and the chance that it shows edges to keep time by.
struct BlockLevels {
  static constexpr std::size_t symbols = 8;

  Levels levels;
  double keyed = 1;
};

constexpr std::size_t gain_cells = 64;
/// A value for each gain that is tried.
using PerGain = std::array<double, gain_cells>;

/// Fits steady levels. If the counts contradict them, it follows a gain that walks, at the pace
/// that explains them best, through blackouts and runs of equal bits.
class LevelFollower {
 public:
  explicit LevelFollower(const CountLaw& law);

  /// `counts` must last until soft_bits() has been called.
  void follow(const double* counts, std::size_t size, const Patterns& patterns,
              const LevelPrior& prior);

  bool steady() const { return steady_; }
  /// One block for steady levels. The last one lasts to the end.
  const std::vector<BlockLevels>& blocks() const { return blocks_; }
  /// The levels where the signal shows, on average.
  Levels typical() const { return typical_; }
  /// How many symbols there are up to the last place where edges show.
  std::size_t keyed_symbols() const { return keyed_symbols_; }
  /// How many come before the first stretch of `gap` symbols without edges.
  std::size_t symbols_before_gap(std::size_t gap) const;
  /// Writes ln P(0)/P(1) of each symbol, for fair bits.
  void soft_bits(float* llr) const;

 private:
  struct Fading {
    std::vector<Gain> gains;  ///< of each cell of the walk
    Mixture mixture;
    double pace = 0;  ///< the walk's standard deviation in a block, in cells
    double evidence = 0;

    /// Whether the signal is too faint in a cell to be told from a run of zeros.
    bool dark(std::size_t cell) const;
  };

  /// Gives the walk each block's log-likelihood, but for a sum that is returned.
  double observe(const Fading& fading);
  Fading fit_fading(bool background_fades);
  void take_fading();
  std::vector<PerPattern> fading_chances() const;

  CountLaw link_law_;
  CountLaw law_;  // with the variance that the counts show
  const double* counts_ = nullptr;
  Patterns patterns_;
  LevelPrior prior_{};
  CountHistogram histogram_;
  std::vector<PerGain> likelihoods_;  // of each bin, over its best, from observe()
  HiddenWalk walk_;
  bool steady_ = true;
  std::size_t keyed_symbols_ = 0;
  Fading fading_;
  std::vector<BlockLevels> blocks_;
  Levels typical_;
};

}  // namespace photonsync::payload

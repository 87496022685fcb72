// Every way to read a preamble as stretches of idle, 1010..., with random bits around them.
//
// The receiver drops a frame if one such reading fits better than the preamble. An optimized
// preamble has too many close readings to list. But they form a Markov chain, so a forward pass
// sums over them all, and a backward pass draws one.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "photonsync/preamble.hpp"
#include "photonsync/random.hpp"
#include "theory/miss/hazards.hpp"

namespace photonsync::theory::miss {

class IdlePaths {
 public:
  /// How well a symbol suits a reading that has the opposite bit there, or a random one. The
  /// preamble's own bit has 1.
  struct Fit {
    double opposed = 0;
    double randomized = 0;
  };

  explicit IdlePaths(const Preamble& preamble);

  /// A reading's weight is the product of its fits, and of penalties to the power `strength` for
  /// its random bits and later stretches. Returns the log of the sum of all the weights. No fit may
  /// exceed 1e100.
  double log_total(const std::vector<Fit>& fits, double strength);
  /// Fills in the symbols of `hazard` from a reading drawn by its weight.
  void draw(const std::vector<Fit>& fits, Hazard& hazard, Random& random);

 private:
  /// Random bits before the first stretch; idle in the phase that has the preamble's own bit at
  /// this symbol, or in the other; random bits after a stretch in either.
  enum State : std::uint8_t { before, agreeing, opposing, after_agreeing, after_opposing };
  using Weights = std::array<double, 5>;
  /// The factors that a reading's weight takes for each of these.
  struct Penalties {
    explicit Penalties(double strength);
    double reversal;
    double restart;
    double random_bit;
  };

  /// From the weights of the states before `symbol` to those at it, less its fit.
  Weights step(Weights last, std::size_t symbol, const Penalties& penalties) const;

  std::vector<bool> doubled_;     // whether a symbol repeats the last, so that the phases swap
  std::vector<double> nearness_;  // to a doubled symbol: 1 there, and falling with the distance
  std::vector<Weights> forward_;  // of the readings up to each symbol, by their state there
};

}  // namespace photonsync::theory::miss

#pragma once

#include <cstdint>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/score/tail.hpp"

namespace photonsync {

/// The score at which the correlation of `length` normal values has the tail of a normal `deviate`.
double score_of_deviate(double deviate, int length);

/// Scores the photons in each symbol of one window against the preamble's bits.
class WindowScore {
 public:
  using Counts = std::vector<std::uint32_t>;

  explicit WindowScore(const model::Slots& preamble);

  struct Quick {
    /// sqrt(length - 1) times the correlation coefficient, as the scanner has it.
    double correlation = 0;
    /// A cheap prediction of from_tail(): the higher of that and the same with large counts
    /// clipped. In sparse or fading light, a few large counts lower the correlation but not
    /// from_tail().
    double predicted = 0;
  };
  Quick quick(const Counts& counts) const;
  /// The square of the same correlation with idle 1010..., in either phase.
  double idle_square(const Counts& counts) const;
  /// The permutation tail, on the scale of the correlation: the score that normal noise reaches
  /// with the same chance. A score well under `needed` is found less exactly.
  double from_tail(const Counts& counts, double needed = 0);

 private:
  struct Sums {
    double all = 0;
    double on = 0;
    double squares = 0;
  };
  Sums sums(const Counts& counts, std::uint32_t ceiling) const;
  double correlation(const Sums& sums) const;
  double regularity_discount(const Sums& sums) const;

  std::vector<std::uint32_t> masks_;  // all ones at an on symbol
  int ones_;
  PermutationTail tail_;
};

}  // namespace photonsync

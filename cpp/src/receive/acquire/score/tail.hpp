// The permutation test that decides whether light holds a preamble.
//
// Without a preamble, any order of the symbol counts is equally likely. Given the counts, the sum
// over the preamble's on symbols is the most powerful statistic. The share of all orders that reach
// that sum is an exact false-alarm chance, whatever the rates.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace photonsync {

/// The z at which the standard normal tail is e^`log_chance`, or 0 if that is a half or more.
double normal_deviate(double log_chance);
double log_choose(int from, int chosen);

/// The chance that `chosen` of the counts, taken at random, add up to `sum` or more. It is given as
/// a normal deviate, and is 0 for a sum that is not above the mean.
class PermutationTail {
 public:
  /// Where the saddlepoint approximation is inaccurate, it counts the orderings, unless the deviate
  /// is well under `needed`.
  double deviate(const std::vector<std::uint32_t>& counts, int chosen, std::uint64_t sum,
                 double needed = 0);

 private:
  /// Equal counts. `excess` is over the least count of the best choice, in steps of the lattice on
  /// which the counts lie.
  struct Group {
    std::int64_t excess;
    int size;
  };
  struct Saddlepoint {
    double deviate;
    double freedom;  ///< about how many symbols differ between orderings that just reach the sum
  };

  std::int64_t group(const std::vector<std::uint32_t>& counts, std::uint64_t sum);
  std::optional<Saddlepoint> saddlepoint(double target) const;
  std::optional<double> counted_log_chance(std::int64_t deficit);

  int size_ = 0;
  int chosen_ = 0;
  std::vector<Group> groups_;  // from the brightest down
  std::vector<std::uint32_t> scratch_;
  std::vector<double> dropped_;
  std::vector<double> added_;
};

}  // namespace photonsync

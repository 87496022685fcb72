#pragma once

#include <cstdint>

#include "channel/alias_table.hpp"

namespace photonsync {

/// Poisson counts of one mean, from one random word each. The tails that it leaves out hold less
/// than 1e-20.
class PoissonTable {
 public:
  explicit PoissonTable(double mean = 0);

  /// About how many entries the table for this mean has.
  static double entries(double mean);

  double mean() const { return mean_; }

  std::uint64_t operator()(std::uint64_t word) const { return lowest_ + excess_(word); }

 private:
  double mean_;
  std::uint64_t lowest_;
  AliasTable excess_;  // over the lowest
};

}  // namespace photonsync

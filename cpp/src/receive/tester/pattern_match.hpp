// Finding a test pattern's phase in soft bits, of which a third or more may be wrong.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/test_pattern.hpp"

namespace photonsync::tester {

struct PatternMatch {
  model::TestPattern::Phase phase;  ///< at the first soft bit
  std::vector<std::uint8_t> bits;   ///< the pattern's, for each soft bit
  std::size_t begin = 0, end = 0;   ///< the stretch that holds the pattern
  double score = 0;                 ///< of its correlation, in standard deviations
  double ber = 0;                   ///< in that stretch
};

/// The log odds that a soft bit carries `bit` and is not unrelated to it. The soft bit's size is
/// capped at `surest`.
double match_nats(float llr, std::uint8_t bit, double surest);

/// Nothing unless the pattern is surely there.
std::optional<PatternMatch> match_pattern(const model::TestPattern& pattern, const float* llr,
                                          std::size_t size);

}  // namespace photonsync::tester

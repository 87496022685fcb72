#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "model/slots.hpp"
#include "receive/acquire/repeat/evidence.hpp"
#include "receive/acquire/repeat/follow.hpp"
#include "receive/acquire/repeat/search.hpp"
#include "receive/acquire/rivals.hpp"
#include "receive/acquire/score/tail.hpp"
#include "receive/input/input.hpp"

namespace photonsync::repeat {

/// Frames on one line whose joint score is significant.
struct Train {
  Line line;
  std::vector<Member> members;
  /// Their joint score, as a normal deviate.
  double score = 0;
};

struct Trains {
  std::vector<Train> found;
  /// How the bits of a rejected train differ from the preamble's, or `no_miswiring`.
  Miswiring miswiring = no_miswiring;
};

/// Finds the trains in a window of light.
///
/// A train must pass two tests. First, the sum of its frames' permutation scores must exceed what
/// chance gives over all the lines that could have been tried. Any light that repeats would pass
/// that, so the sum of the frames' light must also beat the preamble's Rivals.
class Lock {
 public:
  /// A window holds at most `slots` periods. No train passes that scores `least_score` or less.
  Lock(const model::Slots& preamble, const Schedule& schedule, int slots, double false_alarm,
       double least_score);

  double threshold() const { return threshold_; }
  /// The highest that one frame can add to a joint score.
  double best_deviate() const { return best_deviate_; }
  /// The trains through `seeds` that have a frame in `wanted`.
  Trains trains(const Scores& scores, Input& input, const Interval& window, const Interval& seeds,
                const Interval& wanted, const std::function<void()>& poll);

 private:
  struct Light {
    const Scores& scores;
    Input& input;
    Interval window;
    Interval wanted;
  };

  void follow_bundle(const Light& light, std::vector<Line> lines, Trains& trains);
  /// Records in `trains` if the bits are inverted or reversed.
  bool matches_preamble(const Train& train, Input& input, Trains& trains);
  bool is_significant(Train& train, Evidence& evidence);
  double joint_score(const Train& train, double offset, Evidence& evidence);
  double deviate(const std::vector<std::uint32_t>& counts);

  model::Slots preamble_;
  Rivals rivals_;
  EdgeDrift drift_;
  Schedule schedule_;
  double threshold_;
  double best_deviate_;
  PermutationTail tail_;
};

}  // namespace photonsync::repeat

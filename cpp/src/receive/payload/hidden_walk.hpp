// A hidden Markov chain on a circle of cells. It serves for the clock's phase and for the gain.
#pragma once

#include <cstddef>
#include <vector>

namespace photonsync::payload {

/// taps[|offset|] of a Gaussian of so many cells' standard deviation, for spread_row.
std::vector<float> gaussian_taps(double deviation, std::size_t cells);

/// At each step the state takes a Gaussian step round the circle or, rarely, jumps anywhere.
class HiddenWalk {
 public:
  /// `cells` is a multiple of 16, up to `max_row`. `jump` is the chance of a jump in a step.
  HiddenWalk(std::size_t cells, double jump);

  void resize(std::size_t steps);
  /// Gives the log-likelihood of each cell at a step.
  void observe(std::size_t step, const float* logs);

  /// The log-likelihood of all steps, from a uniform start, if a step has this standard deviation
  /// in cells.
  double evidence(double deviation);
  /// Finds each step's posterior, by the forward-backward algorithm. Returns the expected number of
  /// jumps.
  double smooth(double deviation);
  const float* posterior(std::size_t step) const { return &beliefs_[step * cells_]; }

 private:
  std::size_t cells_;
  float jump_to_cell_;
  std::size_t steps_ = 0;
  double log_scale_ = 0;
  std::vector<float> likelihoods_;
  std::vector<float> beliefs_;  // before a step's observation; after smooth(), given all of them
  std::vector<float> taps_;
  double filtered_ = -1;  // the deviation that `beliefs_` were filtered with
};

}  // namespace photonsync::payload

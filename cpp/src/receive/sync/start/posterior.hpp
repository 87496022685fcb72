// Integrating a likelihood of the start that may be a symbol wide or a billionth of one.
#pragma once

#include <vector>

#include "model/preamble/start_likelihood.hpp"

namespace photonsync::timing {

using model::Grid;
using model::Range;
using model::StartLikelihood;

/// Starts whose log-likelihood is this far below the best are left out.
constexpr double negligible_log = 12;

/// The posterior under a flat prior.
class Posterior {
 public:
  /// Closes in on the starts that matter, from a first grid, with `points` at each later step.
  Range narrow(StartLikelihood& likelihood, Grid grid, int points);
  /// Integrates over one grid. The rest describe the result.
  void integrate(StartLikelihood& likelihood, const Grid& grid);
  /// Integrates over a grid that holds the whole peak, and over finer ones until it fills half.
  void close_in(StartLikelihood& likelihood, Grid grid);

  double mean() const { return grid_.range.low + centre_ * grid_.step(); }
  /// The distance from the mean that holds 95% of the posterior, over 1.96. For a Gaussian that is
  /// the standard deviation, but without background the posterior is flat and has no tails.
  double deviation() const;
  /// The logarithm of the likelihood's integral.
  double log_evidence() const;
  /// The part of the grid that matters.
  Range support() const { return support_; }
  /// Whether the grid held the whole peak.
  bool contained() const;
  /// Whether the grid was fine enough for the peak.
  bool resolved() const { return 2 * kept_ >= grid_.points; }
  /// Adds the posterior's share in each of `parts` parts of a period that begins at `origin`.
  void fold(double origin, double period, int parts, double* shares) const;
  /// A start drawn from the posterior. Whole numbers in a row give well-spread draws.
  double draw(double key) const;

 private:
  void survey(StartLikelihood& likelihood, const Grid& grid);
  void weigh();

  Grid grid_;
  Range support_;
  std::vector<double> values_;  ///< logarithms after `survey`, weights after `weigh`
  int kept_ = 0;
  double top_ = 0;
  double mass_ = 0;
  double centre_ = 0;  ///< the mean, in cells
};

}  // namespace photonsync::timing

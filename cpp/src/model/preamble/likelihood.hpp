// The likelihood of a frame's start on any link.
#pragma once

#include <optional>
#include <vector>

#include "model/preamble/levels.hpp"
#include "model/preamble/start_likelihood.hpp"
#include "model/slots.hpp"
#include "model/waveform.hpp"

namespace photonsync::model {

/// The point-process likelihood: the product of the rate at each photon, times exp(-the integral of
/// the rate while the detectors are live). The two levels and the two neighbouring symbols are
/// integrated out.
class FrameLikelihood final : public StartLikelihood {
 public:
  FrameLikelihood(const Slots& preamble, const Link& link, double bin);

  double bin() const { return bin_; }
  const Edge& edge() const { return exact_.edge(); }
  /// How many points integrate the likelihood well over a range.
  int points(Range range) const;

  /// Begins on a frame. Without a `window`, each grid uses all the light that the preamble and its
  /// two neighbours explain. Likelihoods of different links compare only within one window,
  /// and with one the levels are fitted.
  void load(const FramePhotons& light, std::optional<Range> window = {});
  void evaluate(const Grid& grid, std::vector<double>& logs) override;

  /// The levels, given the start.
  Levels levels(double start);
  /// See misfit.hpp.
  double misfit(double start);
  /// The mean of the waveform over a range of times since the start.
  double mean_level(Range range) const;

 private:
  /// One end of a stretch of live time: the exposure is the sum of weight × area at the marks.
  struct Mark {
    double time;
    Levels weight;
  };

  /// Prepares for starts in `range`, merging the photons and marks that none of them moves across
  /// an edge.
  void focus(Range range);
  void assume(Neighbours neighbours);
  void add_mark(Mark mark, Range range);
  /// The log-likelihood with the present neighbours.
  double fit(double start);
  double over_neighbours(double start);
  /// The change in the log-likelihood from inverting one neighbour, at the present levels.
  double inversion(double start, bool before) const;

  Waveform binned_;  ///< at the centres of bins
  Waveform exact_;
  double bin_;
  double edges_;
  bool few_symbols_;  ///< whether the neighbours weigh in the levels
  Range overlap_;     ///< where the light of one symbol ends and that of the next begins

  const FramePhotons* light_ = nullptr;
  std::optional<Range> fixed_window_;
  Range window_;
  double centre_ = 0;          ///< of the range in focus
  std::vector<double> times_;  ///< of the first terms of `model_`; the others are merged photons
  std::vector<std::size_t> channels_;
  std::vector<Levels> steady_counts_;
  std::vector<Mark> marks_;
  double mark_disorder_ = 0;  ///< the most by which a mark lies after one that follows it
  Levels live_time_;          ///< in the window, whatever the level
  Levels steady_area_;        ///< of the merged marks, for a start at `centre_`
  Levels steady_slope_;       ///< its fall with the start
  LevelModel model_;
  Levels levels_;
  Neighbours neighbours_;
};

}  // namespace photonsync::model

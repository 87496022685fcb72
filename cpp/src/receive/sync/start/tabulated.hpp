// The fast way to the posterior on a real link. It has FrameLikelihood's model, but reads the
// waveform from tables, for 32 starts at once. The levels are fitted at one start and then held:
// in a clear frame with many edges, rises and falls leave them nearly independent of the start.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "model/preamble/levels.hpp"
#include "model/preamble/wave_table.hpp"
#include "model/slots.hpp"
#include "receive/sync/start/limits.hpp"

namespace photonsync::timing {

/// A value for each start of one scan, the latest start first.
using Scan = std::array<double, model::starts_per_scan>;

class TabulatedTimer final : private StartLikelihood {
 public:
  TabulatedTimer(const model::Slots& preamble, const Link& link);

  /// The estimate for a start near time 0, or nothing if this way does not apply.
  std::optional<Estimate> time(const FramePhotons& light);

 private:
  /// A time that ends a stretch of the light, and the first photon from then on.
  struct Limit {
    double time = 0;
    std::size_t photon = 0;
  };

  struct Shape {
    model::WaveTable::Waveforms waveforms;
    Range overlap;
    double smooth_scale = 0;
    std::map<int, model::WaveTable> tables;  ///< by their step
  };

  // Each of these three is false if this way does not apply.
  bool load(const FramePhotons& light);
  bool use_shape(double bin, double dead_time);
  bool use_table(int step_bits);
  Limit limit(double time) const;
  /// A difference between two limits, less the whole dead time of each photon between them, is the
  /// integral over the live time of the function whose antiderivative is given.
  template <typename Antiderivative>
  double up_to(Limit end, const Antiderivative& antiderivative) const;
  double lit_up_to(Limit end, double start, bool neighbours_on) const;

  /// The starts that may matter, from the body alone. It also fits the levels.
  std::optional<Range> locate();
  /// False if lost photons prolong the dead time too much for this way. It follows locate().
  bool allow_for_paralysis();
  bool close_in(Range starts);
  void evaluate(const Grid& grid, std::vector<double>& logs) override;
  /// Adds the photons' own terms of the log-likelihood, for starts from `latest` down.
  void scan(Limit from, Limit to, double latest, bool neighbours_on, double* logs);

  std::size_t body_size() const { return body_end_.photon - body_begin_.photon; }
  /// Finds the body's photons in the table, for starts from `latest` down.
  void place_body(double latest);
  /// The body's live on time, for the start so many steps before that.
  double live_lit(int steps) const;
  /// False if the frame does not suit this way. It places the body `steps` after the start.
  bool fit_levels(double start, int steps = 0);
  /// See misfit.hpp. It follows fit_levels(), and blurs by the same `steps`.
  double misfit(int steps) const;

  model::Slots preamble_;
  Link link_;
  int edges_;
  bool applies_;
  double edge_deviation_ = -1;  ///< found when first needed

  std::map<std::pair<double, double>, Shape> shapes_;  ///< by the width of a bin and the dead time

  // For the frame in hand.
  Shape* shape_ = nullptr;
  double dead_time_ = 0;
  const FramePhotons* light_ = nullptr;
  const model::WaveTable* table_ = nullptr;
  double blinded_ = 1;         ///< see Channel
  double off_shortening_ = 0;  ///< the share by which dead time is shorter in off light
  std::vector<double> times_;
  std::vector<float> afterpulses_;
  float most_afterpulses_ = 0;
  /// The body is the light that no neighbour reaches, whatever the start.
  Limit body_begin_, body_end_;
  model::LevelModel model_;
  Levels levels_;
  double fitted_start_ = 0;
  Posterior posterior_;
  double deviation_ = 0;
  std::vector<std::int32_t> places_;
  double placed_start_ = 0;
  Scan blinded_light_{};  ///< in the dead times of the body's photons
};

}  // namespace photonsync::timing

// Measuring a link from its preambles, for `calibrate` and for a receiver that learns.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "calibrate/channels.hpp"
#include "calibrate/frame_set.hpp"
#include "calibrate/gaps.hpp"
#include "calibrate/shape_fit.hpp"

namespace photonsync::calibrate {

class LinkFit {
 public:
  struct Options {
    double bin = 0;                      ///< of the frames' events
    double clock_ppm = 0;                ///< roughly
    double spread_penalty = clear_gain;  ///< see ShapeFit::choose
    int threads = 1;
    std::function<void()> poll = [] {};
  };
  /// Standard errors, each in the place of its value.
  struct Errors {
    Shape shape{};
    double signal = 0, background = 0, afterpulse = 0, afterpulse_delay = 0, crosstalk = 0;
    std::vector<Photodetector> detectors;
  };

  /// Measures the clock, and all that `given` leaves at its default. An impairment keeps its
  /// default unless it is significant. Listed detectors must have their channels.
  LinkFit(const model::Slots& preamble, std::vector<RecordedFrame> frames, const Link& given,
          Options options);
  LinkFit(const LinkFit&) = delete;
  LinkFit& operator=(const LinkFit&) = delete;

  /// It lists the detectors, even one. Those that show no signal have 0.
  Link link() const;
  double clock_error() { return shapes_->clock_error(shape_of(trial_)); }
  /// Measures the rates again on another clock.
  void set_clock(double clock_ppm);
  /// The RMS error that all starts share, from the uncertainty of the pulses' shape.
  double start_bias();
  Errors errors();
  /// In each frame's own time, at a detector without delay. Each start is drawn from its posterior,
  /// so that frames folded about them show the link's own edges.
  std::vector<Timing> timings() const;

 private:
  /// Signal and background, for each detector in each frame.
  using Rates = std::vector<std::vector<Timing>>;

  void assume_saturation();
  void measure_gaps();
  /// Puts the frames, without delays and bursts and in wider bins, into the set.
  void load();
  void measure_delays(const Link& link, double step);
  void measure_shape();
  /// Whether the smear is so wide that the frames can be laid over each other without adding to it.
  bool can_pool() const;
  void pool_smear();
  double hidden_by_bins() const;
  void measure_rates();
  Link alone(Link link, std::size_t place, double dead_time_errors = 0) const;
  Rates rates_on(const Link& link, double dead_time_errors);
  void list_detectors();

  model::Slots preamble_;
  Link given_;
  Options options_;
  std::vector<double> peaks_;
  std::vector<model::FramePhotons> recorded_;  // by place in `detectors_`
  std::vector<Photodetector> detectors_;       // those with a signal
  std::vector<Photodetector> silent_;
  std::vector<std::optional<Measured>> dead_times_;
  Link trial_;  // as the set is weighed: without delays and crosstalk
  double crosstalk_;
  double timing_error_ = 0;  // on sharp edges
  double bin_ = 0;
  bool shows_bursts_ = false;  // whether the gaps between counts can show crosstalk
  Paralysis paralysis_ = Paralysis::unseen;
  Errors errors_;
  FrameSet set_;
  std::unique_ptr<ShapeFit> shapes_;
  Rates rates_;
};

}  // namespace photonsync::calibrate

#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "calibrate/count_variance.hpp"
#include "receive/input/channel_map.hpp"
#include "receive/pulses/symbol_reader.hpp"

namespace photonsync::pulses {

/// About the median of a pulse's photons.
inline double centre_of(const Link& link) {
  return 0.8 * link.spread + model::pulse_width(link) / 2;
}

/// The likelihood of one window, on its clock, under other links.
class WindowFit {
 public:
  WindowFit(const Layout& layout, const SymbolReader& reader, const Reading& reading,
            const model::FramePhotons& raw, const Link& known, const std::function<void()>& poll);

  std::size_t channels() const { return seen_.count(); }
  const model::FramePhotons& raw() const { return raw_; }
  const SymbolOdds& odds() const { return odds_; }
  double symbols() const { return static_cast<double>(window_.size); }

  /// Takes the photons of a link's detectors.
  void route(const Link& link);
  /// The log-likelihood of a link, with the pulses' centre held fixed.
  double operator()(const Link& link, double shift = 0, bool steady = true);
  void move(double shift) { centre_ += shift; }

  /// Of the first channel's counts, in the pulses that the last fit found.
  calibrate::CountVariance variance(const Link& link) const;

  /// Estimates each detector from the pulses that the last fit found. Returns those of the link
  /// unless the survey finds more signal at another delay.
  std::vector<Photodetector> survey(const Link& link);

 private:
  const std::function<void()>& poll_;
  const Layout& layout_;
  const SymbolReader& reader_;
  model::FramePhotons raw_;
  SymbolWindow window_;
  SymbolOdds odds_;
  double centre_;
  Channels seen_;
  std::pair<double, double> afterpulses_;  // their chance and delay, as routed
  double in_own_bin_ = 0;                  // the chance of one in its count's bin
  model::FramePhotons light_;
  std::vector<model::Levels> levels_;
};

}  // namespace photonsync::pulses

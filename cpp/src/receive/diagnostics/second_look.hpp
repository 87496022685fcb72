// A second look, with other settings, at light in which no frame was found.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "photonsync/detector.hpp"

namespace photonsync {

/// How what was sent differs from what was looked for.
struct BetterFit {
  bool inverted = false;
  bool reversed = false;
  std::optional<double> clock_ppm;
  bool tentative = false;  ///< whether it rests on one faint frame, and so may be chance
  /// Symbols from start to start, of frames that do not keep the period given.
  std::optional<double> spacing;
};

/// Seeks the preamble inverted, reversed, and at other rates and periods, in about 1 s each.
class SecondLook {
 public:
  SecondLook(const Preamble& preamble, const DetectorSettings& settings, const Link& link);

  /// The counts or tags to give at once, so that it stops in time.
  std::size_t step() const { return step_; }
  /// `push` gives the next light to a detector. Returns whether more is wanted.
  bool take(const std::function<std::vector<Frame>(Detector&)>& push);
  BetterFit finish();

 private:
  struct Trial {
    BetterFit change;
    double period;
    double most_symbols;
    Detector detector;
    std::vector<Frame> frames;
    bool running;
  };

  double length_;
  double period_;
  double clock_ppm_;
  std::size_t step_;
  std::vector<Trial> trials_;
};

}  // namespace photonsync

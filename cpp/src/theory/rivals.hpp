#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "photonsync/analyze.hpp"
#include "theory/exposure.hpp"
#include "theory/offsets.hpp"

namespace photonsync::theory {

/// The lags half a symbol or more from the start. A slip needs the correlation at one of them to
/// reach that at peak().
class Rivals {
 public:
  /// Throws std::invalid_argument for a link or a window that has no exact figures.
  Rivals(const Preamble& preamble, const Link& link, const AnalysisOptions& options,
         const Progress& progress);

  std::int64_t window() const { return window_; }
  /// The lag within half a symbol that has the highest mean; 0 for rectangular pulses.
  std::int64_t peak() const { return peak_; }
  /// The law of C(lag) - C(peak()).
  Contrast contrast(std::int64_t lag, double offset) {
    return exposure_->split(lag, peak_, offset).contrast();
  }
  /// The rivals on each side in rising order, `per_symbol` to a symbol. They include the side's
  /// ends and every whole symbol from peak(), where side peaks stand.
  std::array<std::vector<std::int64_t>, 2> landmarks(const HalfChip& half, int per_symbol) const;

 private:
  std::int64_t chips_;
  std::int64_t window_;
  std::int64_t peak_ = 0;
  std::unique_ptr<ExposureSource> exposure_;
};

}  // namespace photonsync::theory

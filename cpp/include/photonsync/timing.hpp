#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>

#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"

namespace photonsync {

/// Time tags in symbols, in order. The origin is the caller's; one near the frame keeps precision.
struct TagSpan {
  const double* times = nullptr;
  /// Each tag's place in Link::detectors, or null if that is not known.
  const std::uint8_t* channels = nullptr;
  std::size_t size = 0;
  /// When the recording began and ended. Nothing is assumed about the light outside.
  double begin = -std::numeric_limits<double>::infinity();
  double end = std::numeric_limits<double>::infinity();
  /// The tagger's step in symbols, or 0 for exact times. A tag is its photon's time rounded down.
  double tick = 0;
};

/// Counts per chip, of an unsigned type of 8 to 64 bits. The first chip begins at time 0, and
/// nothing is assumed about the light outside the span.
template <typename Count>
struct CountSpan {
  const Count* counts = nullptr;
  std::size_t size = 0;
  double chips = 1;  ///< chips a symbol: 1 or more, and not necessarily whole
};

/// What one frame's photons say.
struct Timing {
  double start = 0;       ///< the posterior mean, in symbols from the span's origin
  double std = 0;         ///< `start` ± 1.96 `std` holds 95% of the posterior
  double signal = 0;      ///< photons a symbol, before dead time
  double background = 0;  ///< likewise
  /// How much worse than the link predicts the photons fit at the edges, in standard deviations.
  /// Give it to a LinkCheck.
  double misfit = 0;
};

/// The `bayes` estimator: the posterior mean of a frame's start, with the link in its likelihood.
/// The rates come from the frame itself, and the symbols around the preamble may be anything.
/// It keeps scratch memory, so each thread needs its own copy.
class BayesTimer {
 public:
  BayesTimer(const Preamble& preamble, const Link& link);
  BayesTimer(const BayesTimer& other);
  BayesTimer& operator=(const BayesTimer& other);
  ~BayesTimer();

  /// The light from `peak - before()` to `peak + after()` is used, and any more is ignored.
  double before() const;
  double after() const;
  /// How far the correlation peak lies after the start, because of path delay and clock error.
  double peak_delay() const;

  /// Times the frame whose correlation peaks within half a symbol of `peak`.
  Timing time(const TagSpan& tags, double peak);
  template <typename Count>
  Timing time(const CountSpan<Count>& counts, double peak);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The RMS error of the `correlation` estimator with `middle` ties, at a frame's own rates.
class CorrelationError {
 public:
  /// `chips` is the number of lags a symbol at which the correlation is taken.
  CorrelationError(const Preamble& preamble, const Link& link, double chips);

  double rms(double signal, double background) const;

 private:
  double edges_;
  double chips_;
  double delay_;
  double plateau_ = 0;  ///< of the peak
  double width_ = 0;    ///< of the edges, as the inverse of their slope
};

/// Tests whether many frames together contradict the link that they were timed with.
class LinkCheck {
 public:
  explicit LinkCheck(const Link& link = {}) : smeared_(link.smeared()) {}
  /// Carries on from the frames() and sum() of another.
  LinkCheck(const Link& link, std::uint64_t frames, double sum)
      : frames_(frames), sum_(sum), smeared_(link.smeared()) {}

  std::uint64_t frames() const { return frames_; }
  double sum() const { return sum_; }
  void add(double misfit) {
    ++frames_;
    sum_ += misfit;
  }
  /// Whether the misfit is both beyond chance and large enough to make `std` wrong.
  bool failed() const;

 private:
  std::uint64_t frames_ = 0;
  double sum_ = 0;
  bool smeared_;
};

}  // namespace photonsync

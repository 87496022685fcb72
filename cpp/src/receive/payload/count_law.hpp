// The law of the photons that are recorded in one symbol, given its bit and its neighbours'.
#pragma once

#include <array>
#include <cstddef>

#include "model/rates.hpp"
#include "photonsync/link.hpp"

namespace photonsync::payload {

/// In this stage, the mean recorded counts a symbol in a long run of ones and of zeros.
using model::Levels;

/// No mean count is taken to be lower, so that no stray photon is impossible.
constexpr double least_mean = 1e-6;

/// Where a symbol's mean count lies, from 0 at the off level to 1 at the on level, for each pattern
/// of bits. A pattern is the symbol's bit, or, where neighbours matter, 4 × the bit before + 2 ×
/// its own + the bit after.
struct Patterns {
  std::size_t size = 2;
  std::array<double, 8> share{0, 1};

  bool on(std::size_t pattern) const { return (pattern & (size == 2 ? 1 : 2)) != 0; }
  double mean(std::size_t pattern, Levels levels) const {
    return levels.off + share[pattern] * (levels.on - levels.off);
  }
  /// The mean counts of all on symbols and of all off symbols, amid random bits.
  Levels averaged(Levels levels) const;
};

/// ln P(count) = `slope` × count − `offset`, but for a term that the mean does not change.
struct Exponent {
  double slope;
  double offset;

  double at(double count) const { return slope * count - offset; }
};

/// Poisson's law for a link without memory. With dead time or afterpulses it is the exponential
/// family that has the variance of the recorded counts at every mean.
class CountLaw {
 public:
  explicit CountLaw(const Link& link);

  /// How long after a symbol is sent the span of one symbol begins that holds most of its light.
  double delay() const { return delay_; }
  /// How far smear blurs an edge, as the standard deviation of a Gaussian that is as steep.
  double blur() const { return blur_; }

  /// Whether dead time leaves room for so few counts that the family is only roughly their law.
  bool rough() const { return dead_time_ > 0.15; }

  /// For boundaries that err by `timing_error` symbols, RMS.
  Patterns patterns(Levels levels, double timing_error) const;
  double variance(double mean) const { return mean * fano(mean); }
  Exponent exponent(double mean) const;

  /// Makes the counts about `on` vary `factor` times as much. Counts that vary less than the link
  /// says are put down to dead time, and those that vary more to anything.
  void scale_variance(double factor, double on);
  /// From now on, counts vary at least `factor` times as much as the link says.
  void keep_dispersed(double factor) { dispersion_ = least_dispersion_ = factor; }

 private:
  double fano(double mean) const;

  double delay_ = 0;
  double blur_ = 0;
  // The shares of a symbol's light that fall in the symbol before, in its own and in the next.
  double early_ = 0;
  double own_ = 1;
  double late_ = 0;
  double dead_time_ = 0;  // of one detector that would lose as much as all of the link's
  double least_dead_time_ = 0;
  double dispersion_ = 1;
  double least_dispersion_ = 1;
  bool paralysable_;
  double afterpulses_within_;  // a count's afterpulses in its own symbol
  double afterpulses_later_;
};

/// The soft bit ln P(0)/P(1) of one symbol alone, as a line in its count.
Exponent soft_bit_line(const CountLaw& law, Levels levels);

/// A value for each pattern.
using PerPattern = std::array<double, 8>;

/// Which pattern gave a count, where a share `ones` of the bits are 1.
class PatternPosterior {
 public:
  PatternPosterior(const CountLaw& law, const Patterns& patterns, Levels levels, double ones = 0.5);

  /// Each pattern's chance. `evidence`, if given, receives the count's log-likelihood.
  PerPattern given(double count, double* evidence = nullptr) const;

 private:
  std::size_t size_;
  std::array<Exponent, 8> exponents_{};
};

}  // namespace photonsync::payload

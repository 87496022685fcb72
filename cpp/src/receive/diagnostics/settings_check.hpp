#pragma once

#include <array>

#include "receive/acquire/examiner.hpp"

namespace photonsync {

/// Gathers evidence, over frames, that the bits or the symbol rate given are not those being sent.
struct SettingsCheck {
  /// For each Miswiring, the CUSUM of its leads, and the highest value that this has had.
  std::array<double, miswiring_kinds> lead{};
  std::array<double, miswiring_kinds> best_lead{};

  /// Sums over a set of frames' measured stretches, less 1.
  struct Stretches {
    double frames = 0;
    double sum = 0;
    double variance = 0;

    void add(double stretch_less_one, double its_variance) {
      frames += 1;
      sum += stretch_less_one;
      variance += its_variance;
    }
    double mean() const { return sum / frames; }
  };
  Stretches on_rate;
  Stretches off_rate;

  void add(const Finding& finding);
  /// The Miswiring that fits significantly better than the bits given, or `no_miswiring`.
  Miswiring miswiring() const;
  /// The stretch that fits significantly better, or 1. Unless the clock is followed, small drifts
  /// are pooled over frames, and count if they bias the start of a preamble of `length`. Stretches
  /// within `searched` + `isi_bias` of 1 do not count.
  double better_stretch(bool clock_is_followed, double searched, double isi_bias, int length) const;
};

}  // namespace photonsync

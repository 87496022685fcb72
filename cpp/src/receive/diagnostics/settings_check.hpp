#pragma once

#include <array>

#include "receive/acquire/examiner.hpp"

namespace photonsync {

/// Gathers evidence, over frames, that the bits or the symbol rate given are not those being sent.
struct SettingsCheck {
  /// For each Miswiring, a cumulative sum of its leads that never falls below 0, and its highest.
  std::array<double, miswirings> lead{};
  std::array<double, miswirings> best_lead{};

  /// Sums over a set of frames' own stretches, less 1.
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
  /// The Miswiring that plainly fits better than the bits given, or `miswirings`.
  Miswiring miswiring() const;
  /// The stretch that plainly fits better, or 1. Where nothing else will follow the clock, frames
  /// that each drift too little to show it count together, if it moves the starts of preambles of
  /// `length` noticeably. A stretch within `searched` of 1 moves none, and the link itself may
  /// feign one within `feigned` of 1.
  double better_stretch(bool clock_is_followed, double searched, double feigned, int length) const;
};

}  // namespace photonsync

// Stream 1 on the paper's channel. It is kept so that runs begun under release 0.1 can carry on,
// and so the order of its draws must not change.
//
// Fold the recording onto one symbol: the photons then arrive at a steady rate, and each comes from
// a source that is independent of all the rest. So they can be drawn in order of phase.
#pragma once

#include <vector>

#include "channel/poisson_table.hpp"
#include "photonsync/link.hpp"
#include "photonsync/preamble.hpp"
#include "simulate/batch_random.hpp"
#include "simulate/binned_photons.hpp"

namespace photonsync {

class PhaseSampler {
 public:
  /// Whether it is exact for this link, over a recording with about this many photons.
  static bool suits(const Link& link, double photons);

  /// The recording has `boundary` symbols on each side of the preamble.
  PhaseSampler(const Preamble& preamble, const Link& link, std::size_t boundary);

  /// Begins a trial, and gives a draw from [0, 1) for its offset.
  double restart(std::uint64_t seed, std::uint64_t trial);
  /// The frame starts `offset` chips, from -0.5 to 0.5, after its boundary.
  void draw(double offset, BinnedPhotons& photons);

 private:
  // How many values of a short random draw go to each source.
  struct Shares {
    bool wide;
    std::uint32_t background;
    std::uint32_t signal;
  };

  double share_among_sources(double background, double signal);
  std::uint32_t source_of(std::uint32_t draw) const;
  void draw_counts();
  void draw_sources();
  void draw_remainder();
  void draw_surround();
  void move_edge_photons(double offset);
  void draw_middle_phases();

  std::size_t chips_;
  std::size_t recorded_;
  std::size_t front_;  // the phases from here to `back_` are drawn as one, and split up last
  std::size_t back_;
  std::vector<std::int32_t> symbols_;   // of each source
  std::size_t fixed_sources_;           // the first so many keep their symbols from trial to trial
  std::vector<std::uint32_t> sources_;  // of each photon
  std::vector<std::uint32_t> earlier_;  // the photons before each phase, and then all of them
  BatchRandom random_;
  std::vector<std::int32_t> surround_;  // the symbols that carry random bits
  std::size_t signal_sources_;
  Shares shares_{};
  double remainder_gap_ = 0;     // the scale of the gaps between its photons, or 0 if it has none
  double remainder_signal_ = 0;  // the share of its photons that are signal
  PoissonTable phase_photons_;
  PoissonTable middle_photons_;
};

}  // namespace photonsync
